import { Inject, Injectable } from '@nestjs/common'
import type { ConsumerHandler } from 'deimos-ts'
import { DeimosService } from './deimos.service.js'
import { InvoicesService, type Payment } from './invoices.service.js'
import { Settings } from './settings.js'

@Injectable()
export class PaymentsConsumer implements ConsumerHandler<Payment> {
  constructor(
    @Inject(InvoicesService) private readonly invoices: InvoicesService,
    @Inject(DeimosService) deimos: DeimosService,
    @Inject(Settings) settings: Settings,
  ) {
    deimos.consumer<Payment>({ topic: `${settings.name}.payments`, groupId: settings.name, handler: this })
  }

  async consume(payment: Payment | null): Promise<void> {
    if (payment) await this.invoices.markPaid(payment)
  }
}
