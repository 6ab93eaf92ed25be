import type { Queryable } from '../../../database/queryable.js'
import type { Table } from '../../rows/table.js'
import { orderOf } from './lock-rows.js'

export interface BackfillState {
  /** The id of the last row that is done. */
  cursor: string | null
  done: number
}

/** Counting a larger table would take long, so the planner's estimate stands in. */
const MAX_COUNTED = 1_000_000

/** Keeps an unfinished run on the same table and primary key, unless told to restart. */
export async function beginBackfill(
  database: Queryable,
  name: string,
  table: Table,
  restart: boolean,
): Promise<number> {
  const source = `${table.quoted} (${table.primary.map(({ quoted }) => quoted)})`
  await database.query('DELETE FROM deimos_backfills WHERE name = $1 AND ($3 OR source <> $2)', [name, source, restart])
  const [row] = await database.query<{ rows_done: string }>(
    `INSERT INTO deimos_backfills (name, source) VALUES ($1, $2)
     ON CONFLICT (name) DO UPDATE SET updated_at = now() RETURNING rows_done`,
    [name, source],
  )
  return Number(row?.rows_done)
}

/** Two runs take turns on this lock. `undefined` when the other one has finished. */
export async function lockBackfill(transaction: Queryable, name: string): Promise<BackfillState | undefined> {
  const [row] = await transaction.query<{ last_id: string | null; rows_done: string }>(
    'SELECT last_id, rows_done FROM deimos_backfills WHERE name = $1 FOR UPDATE',
    [name],
  )
  return row && { cursor: row.last_id, done: Number(row.rows_done) }
}

export async function advanceBackfill(transaction: Queryable, name: string, state: BackfillState): Promise<void> {
  await transaction.query(
    'UPDATE deimos_backfills SET last_id = $2, rows_done = $3, updated_at = now() WHERE name = $1',
    [name, state.cursor, state.done],
  )
}

export async function endBackfill(transaction: Queryable, name: string): Promise<void> {
  await transaction.query('DELETE FROM deimos_backfills WHERE name = $1', [name])
}

export async function idsAfter(
  database: Queryable,
  table: Table,
  cursor: string | null,
  limit: number,
): Promise<string[]> {
  const order = orderOf(table)
  const after = cursor ? `(${order}) > (SELECT ${order} FROM ${table.recordsSql('$2')} AS t)` : 'true'
  const rows = await database.query<{ id: string }>(
    `SELECT ${table.idSql('t')} AS id FROM ${table.quoted} AS t
     WHERE ${table.scopeSql('t')} AND ${after} ORDER BY ${order} LIMIT $1`,
    cursor ? [limit, table.idsParameter([cursor])] : [limit],
  )
  return rows.map(({ id }) => id)
}

export async function countRows(database: Queryable, table: Table): Promise<number> {
  const [row] = await database.query<{ rows: string }>(
    `SELECT CASE WHEN reltuples > ${MAX_COUNTED} THEN reltuples::bigint
       ELSE (SELECT count(*) FROM ${table.quoted} AS t WHERE ${table.scopeSql('t')}) END AS rows
     FROM pg_class WHERE oid = $1::regclass`,
    [table.quoted],
  )
  return Number(row?.rows)
}
