import type { Queryable } from '../../database/queryable.js'
import type { Column, PollDatabase } from '../relation.js'

/** The first id that PostgreSQL gives to what is not built in. */
const FIRST_CUSTOM_OID = 16_384

export async function describeColumns(
  database: PollDatabase,
  rows: string,
  values: readonly unknown[],
): Promise<Column[]> {
  const { fields } = await database.read(`SELECT * FROM ${rows} AS r LIMIT 0`, values)
  const types = await database.query<Pick<Column, 'type' | 'typeName' | 'isCustomArray'>>(
    `SELECT format_type(t.oid, f.modifier) AS type, typname AS "typeName",
       typcategory = 'A' AND t.oid >= ${FIRST_CUSTOM_OID} AS "isCustomArray"
     FROM unnest($1::oid[], $2::int[]) WITH ORDINALITY AS f (id, modifier, place)
     JOIN pg_type t ON t.oid = f.id ORDER BY place`,
    [fields.map((field) => field.dataTypeID), fields.map((field) => field.dataTypeModifier)],
  )
  return fields.map(({ name, dataTypeModifier: modifier, tableID: tableId, columnID: position }, index) => ({
    ...(types[index] as (typeof types)[number]),
    name,
    modifier,
    tableId,
    position,
  }))
}

export async function primaryKeyOf(database: Queryable, table: string): Promise<string[]> {
  const rows = await database.query<{ name: string }>(
    `SELECT attname AS name FROM pg_constraint
     CROSS JOIN LATERAL unnest(conkey) WITH ORDINALITY AS k (number, place)
     JOIN pg_attribute ON attrelid = conrelid AND attnum = number
     WHERE conrelid = $1::regclass AND contype = 'p' ORDER BY place`,
    [table],
  )
  return rows.map(({ name }) => name)
}

export async function isTable(database: Queryable, table: string): Promise<boolean> {
  const sql = `SELECT 1 FROM pg_class WHERE oid = $1::regclass AND relkind IN ('r', 'p')`
  return (await database.query(sql, [table])).length > 0
}

/** The column's table and its own name there, if no index begins with it or is limited by it. */
export async function findUnindexed(
  database: Queryable,
  column: Column,
): Promise<{ table: string; name: string } | undefined> {
  const [found] = await database.query<{ table: string; name: string }>(
    `SELECT attrelid::regclass::text AS table, attname AS name
     FROM pg_attribute JOIN pg_class ON oid = attrelid
     WHERE attrelid = $1 AND attnum = $2 AND relkind IN ('r', 'p', 'm') AND NOT EXISTS (
       SELECT FROM pg_index WHERE indrelid = attrelid AND indisvalid
         AND (indkey[0] = attnum OR strpos(pg_get_expr(indpred, indrelid), quote_ident(attname)) > 0)
     )`,
    [column.tableId, column.position],
  )
  return found
}

/** Fails for a zone that the database does not know. */
export async function resolveTimeZone(database: Queryable, zone: string | undefined): Promise<string> {
  const [row] = await database.query<{ zone: string }>(
    `SELECT zone, now() AT TIME ZONE zone FROM coalesce($1, current_setting('TimeZone')) AS zone`,
    [zone],
  )
  return (row as { zone: string }).zone
}

export async function readClock(database: Queryable): Promise<string> {
  const [row] = await database.query<{ now: string }>('SELECT to_jsonb(now()) AS now')
  return (row as { now: string }).now
}
