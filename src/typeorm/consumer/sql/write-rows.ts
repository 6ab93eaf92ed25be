import pg from 'pg'
import type { Queryable } from '../../../database/queryable.js'
import type { Column } from '../../rows/column.js'
import type { Table } from '../../rows/table.js'
import type { Stored, Update, Values } from '../change.js'
import type { Target } from '../target.js'
import { GivenRows, storedOf, storedSql } from './given-rows.js'

/** All rows have the same columns. The others get their defaults. */
export async function insertRows(
  database: Queryable,
  target: Target,
  columns: readonly Column[],
  rows: readonly Values[],
): Promise<Stored[]> {
  const { table } = target
  const given = new GivenRows(target)
  const values = new Map([...initialValues(table), ...columns.map((each) => [each, given.add(each, rows)] as const)])
  const names = values.size > 0 ? `(${[...values.keys()].map(({ quoted }) => quoted)})` : ''
  const from = columns.length > 0 ? given.sql : `generate_series(1, ${rows.length}) AS v(n)`
  const inserted = await database.query(
    `INSERT INTO ${table.quoted} AS t ${names} OVERRIDING SYSTEM VALUE
     SELECT ${[...values.values()]} FROM ${from} ORDER BY v.n RETURNING ${storedSql(target)}`,
    given.parameters,
  )
  return inserted.map((row) => storedOf(target, row))
}

/** Leaves a row that has these values as it is. `touches` also moves its update date and version, unless given. */
export async function updateRows(
  database: Queryable,
  target: Target,
  columns: readonly Column[],
  updates: readonly Update[],
  touches: boolean,
): Promise<void> {
  const { table } = target
  const given = new GivenRows(target)
  const rows = updates.map(({ values }) => values)
  const values = columns.map((column) => [column, given.add(column, rows)] as const)
  const match = given.match(
    table.primary,
    updates.map(({ row }) => row),
  )
  // As text, since some types have no equality, and others one that overlooks case or scale.
  const differs = values.map(([{ quoted }, value]) => `t.${quoted}::text IS DISTINCT FROM ${value}::text`)
  await database.query(
    `UPDATE ${table.quoted} AS t SET ${assignments([...(touches ? touchedValues(table) : []), ...values])}
     FROM ${given.sql} WHERE ${match} AND (${differs.join(' OR ')})`,
    given.parameters,
  )
}

export async function deleteRows(database: Queryable, target: Target, rows: readonly Stored[]): Promise<void> {
  const { table, softDelete } = target
  const given = new GivenRows(target)
  const match = given.match(table.primary, rows)
  const statement = softDelete
    ? `UPDATE ${table.quoted} AS t SET ${assignments([...touchedValues(table), [softDelete, 'now()']])} FROM`
    : `DELETE FROM ${table.quoted} AS t USING`
  await database.query(`${statement} ${given.sql} WHERE ${match}`, given.parameters)
}

type Assignment = readonly [Column, string]

/** The last one for a column counts. */
function assignments(list: readonly Assignment[]): string {
  return Array.from(new Map(list), ([{ quoted }, value]) => `${quoted} = ${value}`).join(', ')
}

/** What TypeORM, and not the table, gives a new row. */
function initialValues({ columns, metadata: entity }: Table): Assignment[] {
  return columns.flatMap((column): Assignment[] => {
    if (column.name === entity.discriminatorColumn?.databaseName) {
      return [[column, pg.escapeLiteral(String(entity.discriminatorValue))]]
    }
    return column.metadata.isVersion ? [[column, '1']] : []
  })
}

function touchedValues({ columns }: Table): Assignment[] {
  return columns.flatMap((column): Assignment[] => {
    if (column.metadata.isVersion) return [[column, `t.${column.quoted} + 1`]]
    return column.metadata.isUpdateDate ? [[column, 'now()']] : []
  })
}
