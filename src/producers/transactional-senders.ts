import { randomUUID } from 'node:crypto'
import type { KafkaClient } from '../kafka/client.js'
import type { TransactionalSender } from '../kafka/sender.js'
import type { Runtime } from '../runtime.js'

export interface SenderChoice {
  transactionalId?: string | undefined
  timeoutMs: number
}

export interface OpenSender extends SenderChoice {
  sender: TransactionalSender
  client: KafkaClient
}

/** Keeps senders between transactions: opening one costs round trips, and leaves an id on the broker for days. */
export class TransactionalSenders {
  readonly #runtime: Runtime
  #idle: OpenSender[] = []

  constructor(runtime: Runtime) {
    this.#runtime = runtime
  }

  async take({ transactionalId, timeoutMs }: SenderChoice): Promise<OpenSender> {
    const { kafka: client, settings } = this.#runtime
    const at = this.#idle.findLastIndex(
      (each) =>
        each.transactionalId === transactionalId && (transactionalId !== undefined || each.timeoutMs === timeoutMs),
    )
    const [idle] = at < 0 ? [] : this.#idle.splice(at, 1)
    if (idle?.client === client && idle.timeoutMs === timeoutMs) return idle
    await idle?.sender.close()
    const sender = await client.transactionalSender({
      transactionalId: transactionalId ?? `${settings.kafka.clientId}-${randomUUID()}`,
      transactionTimeoutMs: timeoutMs,
    })
    return { transactionalId, timeoutMs, sender, client }
  }

  /** For a sender whose transaction has ended cleanly. */
  keep(open: OpenSender): void {
    this.#idle.push(open)
  }

  async close(): Promise<void> {
    await Promise.all(this.#idle.splice(0).map(({ sender }) => sender.close()))
  }
}
