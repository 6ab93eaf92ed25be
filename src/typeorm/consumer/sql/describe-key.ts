import type { Queryable } from '../../../database/queryable.js'
import { DeimosError } from '../../../errors.js'
import type { Column } from '../../rows/column.js'
import type { Table } from '../../rows/table.js'

interface KeyFacts {
  isUnique: boolean
  isIndexed: boolean
  isRecursive: boolean
}

/** Asks the database, as an entity need not declare the indexes and foreign keys that its table has. */
export async function describeKey(database: Queryable, table: Table, key: readonly Column[]): Promise<KeyFacts> {
  const [known] = await database.query<{ oid: string | null }>('SELECT to_regclass($1) AS oid', [table.quoted])
  if (!known?.oid) {
    const message = `The table ${table.quoted} of ${table.metadata.name} does not exist. Run your app's migrations.`
    throw new DeimosError('CONFIG_INVALID', message)
  }
  const [facts] = await database.query<KeyFacts>(
    `WITH key AS (
       SELECT array_agg(attnum) AS columns FROM pg_attribute WHERE attrelid = $1::regclass AND attname = ANY ($2)
     ), indexes AS (
       SELECT indisunique AND indpred IS NULL AS is_unique, (indkey::int2[])[0:indnkeyatts - 1] AS columns
       FROM pg_index WHERE indrelid = $1::regclass AND indisvalid
     )
     SELECT EXISTS (SELECT FROM indexes i WHERE is_unique AND i.columns <@ key.columns) AS "isUnique",
       EXISTS (SELECT FROM indexes i WHERE i.columns[1] = ANY (key.columns)) AS "isIndexed",
       EXISTS (SELECT FROM pg_constraint WHERE conrelid = $1::regclass AND confrelid = conrelid) AS "isRecursive"
     FROM key`,
    [table.quoted, key.map(({ name }) => name)],
  )
  return facts as KeyFacts
}
