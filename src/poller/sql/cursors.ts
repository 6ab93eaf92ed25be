import type { Queryable } from '../../database/queryable.js'
import type { RowKey } from '../row-source.js'
import { LEASE_END, THIS_TURN, type Turn } from './leases.js'
import { isoText, storable } from './quote.js'

/** Times are text, which keeps their microseconds. */
export interface Cursor {
  /** For a column with no zone, its wall clock as if it were UTC. */
  lastSent: string | null
  lastKey: RowKey | null
  /** What Ruby Deimos kept in place of `lastKey`. */
  lastSentId: string | null
  scanKey: RowKey | null
  scanDone: boolean
  /** All that changed before this time has been published or parked. */
  caughtUpTo: string | null
}

/** Does nothing for a poller that has a cursor. */
export async function createCursor(database: Queryable, poller: string, start: Partial<Cursor>): Promise<void> {
  await database.query(
    `INSERT INTO deimos_poll_info (producer, last_sent, scan_done)
     SELECT $1::text, $2, $3 WHERE NOT EXISTS (SELECT FROM deimos_poll_info WHERE producer = $1::text)
     ON CONFLICT (producer) DO NOTHING`,
    [poller, start.lastSent, start.scanDone ?? false],
  )
}

/** Gives nothing once the turn is over. */
export async function readCursor(
  database: Queryable,
  { poller, epoch }: Turn,
): Promise<(Cursor & { sincePollMs: number | null }) | undefined> {
  const [cursor] = await database.query<Cursor & { sincePollMs: number | null }>(
    `SELECT ${isoText('last_sent')} AS "lastSent", last_key::text AS "lastKey", last_sent_id AS "lastSentId",
       scan_key::text AS "scanKey", scan_done AS "scanDone", ${isoText('caught_up_to')} AS "caughtUpTo",
       ${msSince('polled_at')} AS "sincePollMs"
     FROM deimos_poll_info WHERE ${THIS_TURN}`,
    [poller, epoch],
  )
  return cursor
}

/** Gives the poller's delay, or nothing once the turn is over. The row's lock keeps a takeover out until the commit. */
export async function moveCursor(
  database: Queryable,
  { poller, epoch }: Turn,
  leaseMs: number,
  to: Cursor,
): Promise<number | undefined> {
  const [moved] = await database.query<{ delayMs: number | null }>(
    `UPDATE deimos_poll_info SET expires_at = ${LEASE_END}, last_sent = $4, last_key = $5, last_sent_id = $6,
       scan_key = $7, scan_done = $8, caught_up_to = $9, polled_at = now(), last_error = NULL, failed_at = NULL
     WHERE ${THIS_TURN} RETURNING ${msSince('caught_up_to')} AS "delayMs"`,
    [poller, epoch, leaseMs, to.lastSent, to.lastKey, to.lastSentId, to.scanKey, to.scanDone, to.caughtUpTo],
  )
  return moved && (moved.delayMs ?? 0)
}

/** Ends the holder's turn, so that a batch in flight cannot put the cursor back. */
export async function rewindCursor(database: Queryable, poller: string): Promise<void> {
  await database.query(
    `INSERT INTO deimos_poll_info AS info (producer) VALUES ($1) ON CONFLICT (producer) DO UPDATE
     SET last_sent = NULL, last_key = NULL, last_sent_id = NULL, scan_key = NULL, scan_done = false,
       caught_up_to = NULL, epoch = info.epoch + 1`,
    [poller],
  )
}

export async function recordFailure(database: Queryable, poller: string, reason: string): Promise<void> {
  const sql = 'UPDATE deimos_poll_info SET last_error = $2, failed_at = now() WHERE producer = $1'
  await database.query(sql, [poller, storable(reason)])
}

export function msSince(time: string): string {
  const elapsed = `round(extract(epoch FROM clock_timestamp() - ${time}) * 1000)`
  return `CASE WHEN isfinite(${time}) THEN greatest(0, ${elapsed})::float8 END`
}
