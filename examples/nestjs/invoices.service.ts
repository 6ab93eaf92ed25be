import { Inject, Injectable } from '@nestjs/common'
import type { Producer } from 'deimos-ts'
import { DeimosService } from './deimos.service.js'
import { Settings } from './settings.js'

export interface Payment {
  invoiceId: number
  cents: number
}

@Injectable()
export class InvoicesService {
  private readonly receipts: Producer<Payment>

  constructor(
    @Inject(DeimosService) private readonly deimos: DeimosService,
    @Inject(Settings) settings: Settings,
  ) {
    this.receipts = deimos.producer<Payment>({ topic: `${settings.name}.receipts`, key: { field: 'invoiceId' } })
  }

  /** The row and its receipt commit together, and a payment that is delivered again makes neither. */
  async markPaid({ invoiceId, cents }: Payment): Promise<void> {
    await this.deimos.transaction(async (tx) => {
      const insert = 'INSERT INTO paid_invoices VALUES ($1, $2) ON CONFLICT DO NOTHING'
      const { rowCount } = await tx.query(insert, [invoiceId, cents])
      if (rowCount === 1) await this.receipts.publish({ invoiceId, cents })
    })
  }
}
