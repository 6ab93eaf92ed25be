import pg from 'pg'
import type { Queryable } from '../../../database/queryable.js'
import type { Column } from '../../rows/column.js'
import type { Table } from '../../rows/table.js'
import type { Key } from '../statements/pinned-keys.js'

/** `write` is the lock that an UPDATE takes. `exclusive` also keeps new rows from referring to the row. */
export type Lock = keyof typeof LOCKS

const LOCKS = {
  none: '',
  write: 'FOR NO KEY UPDATE OF t',
  exclusive: 'FOR UPDATE OF t',
  read: 'FOR SHARE OF t',
  'read-if-free': 'FOR SHARE OF t SKIP LOCKED',
}

/** Gives the ids of the rows, which it locks in the order of their primary keys so that two calls cannot deadlock. */
export async function lockWhere(
  database: Queryable,
  table: Table,
  lock: Lock,
  where: string,
  values: readonly unknown[],
): Promise<string[]> {
  const rows = await database.query<{ id: string }>(
    `SELECT ${table.idSql('t')} AS id FROM ${table.quoted} AS t WHERE ${where} ORDER BY ${orderOf(table)} ${LOCKS[lock]}`,
    values,
  )
  return rows.map(({ id }) => id)
}

/** Gives the ids of each key's rows. With `roughly`, a timestamp may have lost its microseconds in a Date. */
export async function lockKeys(
  database: Queryable,
  table: Table,
  lock: Lock,
  keys: readonly Key[],
  roughly = false,
): Promise<string[][]> {
  const { primary } = table
  const matches = ({ quoted }: Column, part: number): string =>
    roughly && keys[0]?.[part] instanceof Date
      ? `t.${quoted} >= k.${quoted} AND t.${quoted} < k.${quoted} + interval '2 ms'`
      : `t.${quoted} = k.${quoted}`
  const record = primary.map(({ name }, part) => `${pg.escapeLiteral(name)}, given.part${part}`)
  const rows = await database.query<{ position: number; id: string }>(
    `SELECT given.position::int AS position, ${table.idSql('t')} AS id
     FROM unnest(${primary.map((_, part) => `$${part + 1}::text[]`)})
       WITH ORDINALITY AS given(${primary.map((_, part) => `part${part}`)}, position)
     CROSS JOIN json_populate_record(${table.noRowSql}, json_build_object(${record})) AS k
     JOIN ${table.quoted} AS t ON ${primary.map(matches).join(' AND ')}
     ORDER BY ${orderOf(table)} ${LOCKS[lock]}`,
    primary.map((_, part) => keys.map((key) => key[part])),
  )
  const ids = keys.map((): string[] => [])
  for (const { position, id } of rows) ids[position - 1]?.push(id)
  return ids
}

export function orderOf(table: Table): string {
  return table.primary.map(({ quoted }) => `t.${quoted}`).join(', ')
}
