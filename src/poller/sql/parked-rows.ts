import type { Queryable } from '../../database/queryable.js'
import { isDeimosError } from '../../errors.js'
import type { RowKey } from '../row-source.js'
import { storable } from './quote.js'

/** A row that a poller could not publish. */
export interface ParkedPollerRow {
  id: string
  poller: string
  /** Its id columns, as JSON. */
  row: string
  /** Null when a hook threw an error of its own. */
  code: string | null
  error: string
  parkedAt: Date
  /** Whether it waits for the poller to try it again. */
  retrying: boolean
}

/** Ids of parked rows, or all of them. */
export type ParkedChoice = readonly string[] | 'all'

const CHOSEN = `poller = $1 AND status <> 'discarded' AND ($2::bigint[] IS NULL OR id = ANY ($2))`

export async function parkRows(
  transaction: Queryable,
  poller: string,
  failures: ReadonlyMap<RowKey, Error>,
  versions: ReadonlyMap<RowKey, string> | undefined,
): Promise<void> {
  if (failures.size === 0) return
  const keys = [...failures.keys()]
  const errors = [...failures.values()]
  await transaction.query(
    `INSERT INTO deimos_poll_parked (poller, row_key, row_version, error_code, error)
     SELECT $1, * FROM unnest($2::text[], $3::text[], $4::text[], $5::text[])`,
    [
      poller,
      keys,
      keys.map((key) => versions?.get(key)),
      errors.map((error) => (isDeimosError(error) ? error.code : null)),
      errors.map(({ message }) => storable(message)),
    ],
  )
}

/** A newer attempt at a row takes the place of an older one. */
export async function unparkRows(transaction: Queryable, poller: string, keys: readonly RowKey[]): Promise<void> {
  await transaction.query('DELETE FROM deimos_poll_parked WHERE poller = $1 AND row_key = ANY ($2)', [poller, keys])
}

export async function rowsToRetry(database: Queryable, poller: string, limit: number): Promise<RowKey[]> {
  const sql = `SELECT row_key FROM deimos_poll_parked WHERE poller = $1 AND status = 'retry' ORDER BY id LIMIT $2`
  return (await database.query<{ row_key: string }>(sql, [poller, limit])).map((row) => row.row_key)
}

export function listParked(
  database: Queryable,
  poller: string,
  after: string,
  limit: number,
): Promise<ParkedPollerRow[]> {
  return database.query<ParkedPollerRow>(
    `SELECT id, poller, row_key AS row, error_code AS code, error, parked_at AS "parkedAt",
       status = 'retry' AS retrying
     FROM deimos_poll_parked WHERE poller = $1 AND status <> 'discarded' AND id > $2 ORDER BY id LIMIT $3`,
    [poller, after, limit],
  )
}

export async function retryParked(database: Queryable, poller: string, ids: ParkedChoice): Promise<number> {
  const sql = `UPDATE deimos_poll_parked SET status = 'retry' WHERE ${CHOSEN} RETURNING 1`
  return (await database.query(sql, [poller, ids === 'all' ? null : ids])).length
}

/** A row that is still in its pending state keeps its record, or the next poll would park it again. */
export async function discardParked(database: Queryable, poller: string, ids: ParkedChoice): Promise<number> {
  const rows = await database.query(
    `WITH kept AS (
       UPDATE deimos_poll_parked SET status = 'discarded' WHERE ${CHOSEN} AND row_version IS NOT NULL RETURNING 1
     ), deleted AS (
       DELETE FROM deimos_poll_parked WHERE ${CHOSEN} AND row_version IS NULL RETURNING 1
     )
     SELECT * FROM kept UNION ALL SELECT * FROM deleted`,
    [poller, ids === 'all' ? null : ids],
  )
  return rows.length
}
