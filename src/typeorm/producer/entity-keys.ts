import type { ObjectLiteral } from 'typeorm'
import type { Table } from '../rows/table.js'
import type { Key } from './statements/pinned-keys.js'

/** The key of an entity, an id map or a bare id, as TypeORM would pass it. `undefined` when a part is missing. */
export function keyOfEntity({ metadata, dataSource }: Table, given: unknown): Key | undefined {
  if (given === undefined || given === null) return undefined
  const isBare = typeof given !== 'object' || given instanceof Date || given instanceof Uint8Array
  if (isBare && metadata.hasMultiplePrimaryKeys) return undefined
  const values = metadata.primaryColumns.map((column) =>
    isBare ? given : column.getEntityValue(given as ObjectLiteral),
  )
  if (values.some((value) => value === undefined || value === null)) return undefined
  return metadata.primaryColumns.map((column, part) => dataSource.driver.preparePersistentValue(values[part], column))
}
