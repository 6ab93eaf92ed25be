import type { Queryable } from '../../../database/queryable.js'
import type { Column } from '../../rows/column.js'
import type { Stored, Values } from '../change.js'
import type { Target } from '../target.js'
import { GivenRows, storedOf, storedSql } from './given-rows.js'

export interface Found {
  row: Stored
  isSoftDeleted: boolean
}

/** For each of `sought`, the rows with its values in the columns. Members all lock in the primary key's order. */
export async function lockRows(
  database: Queryable,
  target: Target,
  columns: readonly Column[],
  sought: readonly Values[],
): Promise<Found[][]> {
  if (sought.length === 0) return []
  const { table } = target
  const given = new GivenRows(target)
  const match = given.match(columns, sought)
  const hidden = table.deleteDate ? `t.${table.deleteDate.quoted} IS NOT NULL` : 'false'
  const rows = await database.query<{ n: number; hidden: boolean }>(
    `SELECT v.n::int, ${hidden} AS hidden, ${storedSql(target)}
     FROM ${given.sql} JOIN ${table.quoted} AS t ON ${match} AND ${table.scopeSql('t')}
     ORDER BY ${table.primary.map(({ quoted }) => `t.${quoted}`)} FOR NO KEY UPDATE OF t`,
    given.parameters,
  )
  const found = sought.map((): Found[] => [])
  for (const row of rows) found[row.n - 1]?.push({ row: storedOf(target, row), isSoftDeleted: row.hidden })
  return found
}

/** Where no unique index would stop two members from inserting one key, they take turns. */
export async function lockInserts(database: Queryable, { table }: Target): Promise<void> {
  await database.query(`SELECT pg_advisory_xact_lock(hashtext('deimos consumer'), $1::regclass::oid::int)`, [
    table.quoted,
  ])
}
