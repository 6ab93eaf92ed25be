import type { Worker } from '../executor/worker.js'
import type { Runtime } from '../runtime.js'
import { Notifier } from './notifier.js'
import { OutboxBackend } from './outbox-backend.js'
import { type ParkedRows, parkedRows } from './parked-rows.js'
import { runRelay } from './relay/relay.js'
import { type OutboxStatus, outboxStatus } from './sql/outbox-status.js'
import { liveRelays, type RelayStatus } from './sql/relays.js'

export type { OutboxStatus }

/** The outbox of one instance: the backend that writes rows, and the relay that sends them. */
export class Outbox {
  readonly backend: OutboxBackend
  readonly parked: ParkedRows
  readonly #runtime: Runtime
  readonly #notifier: Notifier

  constructor(runtime: Runtime) {
    this.#runtime = runtime
    this.#notifier = new Notifier(runtime)
    this.backend = new OutboxBackend(runtime, this.#notifier)
    this.parked = parkedRows(runtime)
  }

  workers(): Worker[] {
    return [
      { name: 'db-producer', role: 'db-producer', run: (worker) => runRelay(this.#runtime, this.#notifier, worker) },
    ]
  }

  async status(): Promise<OutboxStatus[]> {
    return this.#runtime.hasDatabase ? outboxStatus(this.#runtime.database) : []
  }

  async relays(): Promise<RelayStatus[]> {
    return this.#runtime.hasDatabase ? liveRelays(this.#runtime.database) : []
  }
}
