import type { Table } from '../../src/typeorm/rows/table.js'

type ColumnMetadata = Table['metadata']['columns'][number]

const logical = (type: string, logicalType: string): object => ({ type, logicalType })

/** By the name that TypeORM normalizes a type to. */
const AVRO_TYPES: Readonly<Record<string, unknown>> = {
  smallint: 'int',
  integer: 'int',
  bigint: 'long',
  real: 'float',
  'double precision': 'double',
  boolean: 'boolean',
  bytea: 'bytes',
  uuid: logical('string', 'uuid'),
  date: logical('int', 'date'),
  'time without time zone': logical('long', 'time-micros'),
  'simple-array': { type: 'array', items: 'string' },
  vector: { type: 'array', items: 'double' },
  halfvec: { type: 'array', items: 'double' },
  cube: { type: 'array', items: 'double' },
}

export const AVRO_NAME = /^[A-Za-z_]\w*$/

/** The Avro type that holds every value of a column, or of its items. Text holds what no other type does. */
export function avroTypeOf(column: ColumnMetadata, table: Table, enumName: () => string): unknown {
  const declared = String(column.type)
  const type = declared in AVRO_TYPES ? declared : table.dataSource.driver.normalizeType(column)
  const { precision, scale = 0 } = column
  if (type === 'enum' || declared === 'simple-enum') {
    const symbols = column.enum ?? []
    if (symbols.every((each) => typeof each === 'string' && AVRO_NAME.test(each))) {
      return { type: 'enum', name: enumName(), symbols }
    }
    return symbols.every(Number.isInteger) ? 'int' : 'string'
  }
  if (type === 'numeric' && precision && scale >= 0 && scale <= precision) {
    return { ...logical('bytes', 'decimal'), precision, scale }
  }
  if (type === 'hstore' && column.hstoreType === 'object') return { type: 'map', values: ['null', 'string'] }
  if (type.startsWith('timestamp'))
    return logical('long', (precision ?? 6) <= 3 ? 'timestamp-millis' : 'timestamp-micros')
  return AVRO_TYPES[type] ?? 'string'
}
