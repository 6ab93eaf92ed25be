import pg from 'pg'
import { startKafka } from '../../scripts/services/kafka.js'
import { startPostgres } from '../../scripts/services/postgres.js'
import type { Supervisor } from '../../scripts/services/supervisor.js'

export interface Servers {
  supervisor: Supervisor
  brokers: string[]
  postgresUrl: string
  /** On a database that no contender uses. */
  admin: pg.Pool
}

/** Commits are durable, as PostgreSQL's defaults have it. */
export async function startServers(supervisor: Supervisor): Promise<Servers> {
  const [kafka, postgres] = await Promise.all([
    startKafka(supervisor, {
      forSpeed: true,
      properties: () => ({ 'auto.create.topics.enable': 'false', 'log.segment.delete.delay.ms': '0' }),
    }),
    startPostgres(supervisor, {
      wal_level: 'logical',
      // Dropping a run's database makes a checkpoint; this keeps the next one out of the next run.
      max_wal_size: '4GB',
      // Statements are counted only in a database that turns this on.
      shared_preload_libraries: 'pg_stat_statements',
      compute_query_id: 'off',
    }),
  ])
  const admin = openPool(postgres.url)
  await admin.query('CREATE EXTENSION pg_stat_statements')
  return { supervisor, brokers: kafka.brokers, postgresUrl: postgres.url, admin }
}

export function openPool(connectionString: string): pg.Pool {
  // An idle connection ends when its database is dropped or its server stops.
  return new pg.Pool({ connectionString, allowExitOnIdle: true }).on('error', () => {})
}
