import type { Queryable } from '../../database/queryable.js'

export interface RunningTransactions {
  now: string
  /** When the oldest began, or now. No stamp that is yet to be committed is older. */
  since: string
  /** The server process of the oldest. */
  pid: number | null
  ageMs: number
  /** Whether there are sessions whose transactions this role cannot see. */
  hidden: boolean
}

/** One that has only read so far counts too: its `now()` is when it began. A dump or a vacuum never writes a row. */
export async function runningTransactions(database: Queryable): Promise<RunningTransactions> {
  const [row] = await database.query<RunningTransactions>(
    `WITH sessions AS (
       SELECT pid, xact_start, state = 'disabled' OR query = '<insufficient privilege>' AS hidden
       FROM pg_stat_activity
       WHERE datname = current_database() AND pid <> pg_backend_pid() AND usesysid IS NOT NULL
         AND application_name <> 'pg_dump' AND backend_type IS DISTINCT FROM 'walsender'
         AND pid NOT IN (SELECT pid FROM pg_stat_progress_vacuum)
     ), oldest AS (
       SELECT least(now(), min(xact_start)) AS since, coalesce(bool_or(hidden), false) AS hidden FROM sessions
     )
     SELECT to_jsonb(now()) AS now, to_jsonb(since) AS since, hidden,
       (SELECT min(pid) FROM sessions WHERE xact_start = since) AS pid,
       (extract(epoch FROM now() - since) * 1000)::float8 AS "ageMs"
     FROM oldest`,
  )
  return row as RunningTransactions
}
