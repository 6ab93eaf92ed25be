import type { Sample } from '../checker/growth.js'
import type { Delivery } from '../streams.js'

export const ROLES = ['writer', 'relay', 'poller', 'consumer'] as const
export type Role = (typeof ROLES)[number]

/** The one argument of a process, as JSON. */
export interface Orders {
  role: Role
  seed: string
  migrate: boolean
  delivery: Delivery
  client: 'kafkajs' | 'platformatic'
  brokers: string[]
  databaseUrl: string
}

/** What a process tells the soak. */
export type Note = { type: 'ready' } | { type: 'rolledBack' } | { type: 'sample'; sample: Sample }

export function tell(note: Note): void {
  process.send?.(note)
}
