import type { Progress } from './progress.js'

export const ROLES = ['db-producer', 'db-poller', 'consumers'] as const
export type Role = (typeof ROLES)[number]

export interface WorkerContext {
  /** Aborts when the worker should finish what it holds, give up its leases and return. */
  signal: AbortSignal
  /** Says that the worker runs. Until its first call, a failure rejects `deimos.start` and is not retried. */
  started(): void
  progress: Progress
}

export interface Worker {
  /** Unique, and shown in logs, health reports and the list of what hung. */
  name: string
  /** A `monitor` only watches, and is stopped last. */
  role: Role | 'monitor'
  /** Is called again, with backoff, if it ends before the signal. HANDLER_FATAL stops everything. */
  run(context: WorkerContext): Promise<void>
}
