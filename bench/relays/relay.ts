import type { Site } from '../harness/site.js'
import type { Backlog } from '../work/backlog.js'
import type { Database } from '../work/database.js'

/** Makes its own `kafka_messages`, which takes rows of `topic`, `key` and `message`. */
export type Relay = (site: Site, database: Database, topic: string) => Promise<InstalledRelay>

export interface InstalledRelay {
  start(): Promise<void>
  untilSent(backlog: Backlog): Promise<void>
  /** Gives its peak memory in MB, where the system tells. */
  stop(): Promise<number | undefined>
}
