import type { Queryable } from '../../database/queryable.js'
import type { Relation } from '../relation.js'
import type { RowKey } from '../row-source.js'
import { columnList, isoText } from './quote.js'

export interface Change {
  id: string
  key: RowKey
  at: string
}

/** The oldest that still exist: a cursor on their ids would miss one that commits late. */
export function oldestChanges(database: Queryable, poller: string, limit: number): Promise<Change[]> {
  return database.query(
    `SELECT id, row_key::text AS key, ${isoText('created_at')} AS at
     FROM deimos_poll_changes WHERE poller = $1 ORDER BY id LIMIT $2`,
    [poller, limit],
  )
}

export async function deleteChanges(transaction: Queryable, poller: string, changes: readonly Change[]): Promise<void> {
  const sql = 'DELETE FROM deimos_poll_changes WHERE poller = $1 AND id = ANY ($2)'
  await transaction.query(sql, [poller, changes.map(({ id }) => id)])
}

/** For each key: itself as this session prints it, and the key that the row with its id has now. */
export function currentKeys(
  relation: Relation,
  keys: readonly RowKey[],
  columns: readonly string[],
): Promise<{ was: RowKey; now: RowKey | null }[]> {
  return relation.select(
    (bind) => `SELECT ${relation.keyOf('k', columns)} AS was,
        CASE WHEN ${relation.matches('r')} THEN ${relation.keyOf('r', columns)} END AS now
      FROM ${relation.keyList(bind(keys), columns)}
      LEFT JOIN ${relation.rows} AS r ON ${relation.matches('r')} ORDER BY given.place`,
  )
}

/** The keys of the rows that now have the `by` columns of one of these. */
export async function heirsOf(
  relation: Relation,
  keys: readonly RowKey[],
  columns: readonly string[],
  by: readonly string[],
): Promise<RowKey[]> {
  const rows = await relation.select<{ key: RowKey }>(
    (bind) => `SELECT ${relation.keyOf('r', columns)} AS key FROM ${relation.rows} AS r
      WHERE (${columnList('r', by)}) IN (SELECT ${columnList('k', by)} FROM ${relation.keyList(bind(keys), by)})`,
  )
  return rows.map(({ key }) => key)
}
