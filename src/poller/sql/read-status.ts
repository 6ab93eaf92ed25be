import type { Queryable } from '../../database/queryable.js'
import { msSince } from './cursors.js'

export interface PollerStatus {
  name: string
  mode: 'time' | 'state' | 'changes'
  topics: string[]
  /** `host:pid` of the process that runs it now. */
  holder: string | null
  /** How far it is behind the database's clock; null before its first poll. */
  delayMs: number | null
  polledAt: Date | null
  /** Recorded changes that wait; null in the other modes. */
  pending: number | null
  parked: number
  /** Why its latest poll failed. */
  lastError: string | null
  failedAt: Date | null
}

/** One for each name, in order, also for a poller that has never run. */
export function readStatus(
  database: Queryable,
  names: readonly string[],
): Promise<Omit<PollerStatus, 'mode' | 'topics'>[]> {
  return database.query(
    `SELECT name, CASE WHEN expires_at > now() THEN owner_name END AS holder,
       ${msSince('least(caught_up_to, changes.oldest)')} AS "delayMs", polled_at AS "polledAt", changes.pending,
       (SELECT count(*)::int FROM deimos_poll_parked WHERE poller = name AND status <> 'discarded') AS parked,
       last_error AS "lastError", failed_at AS "failedAt"
     FROM unnest($1::text[]) WITH ORDINALITY AS declared (name, place)
     LEFT JOIN deimos_poll_info ON producer = name
     CROSS JOIN LATERAL (
       SELECT count(*)::float8 AS pending, min(created_at) AS oldest FROM deimos_poll_changes WHERE poller = name
     ) AS changes
     ORDER BY place`,
    [names],
  )
}
