import type { Worker } from '../executor/worker.js'
import type { Runtime } from '../runtime.js'
import { Notifier } from './notifier.js'
import { OutboxBackend } from './outbox-backend.js'

export interface OutboxStatus {
  topic: string
  pending: number
  /** Whether `pending` is an estimate, as it is for a long backlog. */
  estimated: boolean
  parked: number
  /** The pending rows that wait behind a parked one of their key. */
  held: number
  oldestAgeMs: number
  /** The name of the relay that has the lease. */
  holder: string | null
  lastError: string | null
}

export class Outbox {
  readonly backend: OutboxBackend
  constructor(runtime: Runtime) {
    this.backend = new OutboxBackend(runtime, new Notifier(runtime))
  }
  workers(): Worker[] {
    return []
  }
  async status(): Promise<OutboxStatus[]> {
    return []
  }
}
