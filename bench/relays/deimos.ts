import type { DeimosConfig } from 'deimos-ts'
import { type Child, startChild } from '../harness/child.js'
import type { Site } from '../harness/site.js'
import type { Database } from '../work/database.js'
import { childRelay } from './child-relay.js'
import type { Relay } from './relay.js'

type Changes = Pick<DeimosConfig, 'kafka' | 'outbox'>

export function deimosRelay(changes: Changes = {}): Relay {
  return async (site, database) => childRelay(site, database, await migratedRelay(site, database, changes))
}

export async function migratedRelay(
  site: Site,
  { url }: Database,
  changes: Changes = {},
): Promise<Child<'deimos-relay'>> {
  const kafka = { brokers: site.servers.brokers, ...changes.kafka }
  const child = await startChild(site, 'deimos-relay', { ...changes, kafka, database: url })
  await child.call('migrate')
  return child
}
