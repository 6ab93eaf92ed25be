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
  /** Recorded changes that wait, estimated above 10,000; null in the other modes. */
  pending: number | null
  parked: number
  /** Why its latest poll failed. */
  lastError: string | null
  failedAt: Date | null
}

/** A longer backlog is estimated from how densely these lie among the ids, so that a reading stays cheap. */
const MAX_COUNTED = 10_000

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
       SELECT min(created_at) AS oldest, CASE WHEN count(*) < ${MAX_COUNTED} THEN count(*)::float8 ELSE round(
         ((SELECT max(id) FROM deimos_poll_changes WHERE poller = name) - min(id) + 1)::float8
           * count(*) / (max(id) - min(id) + 1)
       ) END AS pending
       FROM (SELECT id, created_at FROM deimos_poll_changes WHERE poller = name ORDER BY id LIMIT ${MAX_COUNTED}) AS head
     ) AS changes
     ORDER BY place`,
    [names],
  )
}
