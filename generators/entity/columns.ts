import { DeimosError } from '../../src/errors.js'
import { familyOf } from '../../src/schema-backends/avro/logical-types.js'
import { type AvroType, type Field, takesNull, withoutNull } from '../../src/schema-backends/avro/types.js'
import { freeName } from '../names.js'
import { quote } from '../source-text.js'

interface ColumnType {
  /** A name that both PostgreSQL and TypeORM know. */
  sqlType: string
  /** Of the property, as TypeORM fills it. */
  tsType: string
  precision?: number
  scale?: number
  isArray?: boolean
}

export interface EntityColumn extends ColumnType {
  property: string
  name: string
  isPrimary: boolean
  isNullable: boolean
  doc: unknown
}

const MAX_NAME_BYTES = 63
const MAX_PRECISION = 1000
const SYSTEM_COLUMNS = ['tableoid', 'xmin', 'cmin', 'xmax', 'cmax', 'ctid']

/** By the family of the logical type, else the type. The rest is stored as JSON. */
const SCALARS: Readonly<Record<string, [sqlType: string, tsType: string]>> = {
  boolean: ['boolean', 'boolean'],
  int: ['integer', 'number'],
  long: ['bigint', 'string'],
  float: ['real', 'number'],
  double: ['double precision', 'number'],
  string: ['text', 'string'],
  bytes: ['bytea', 'Buffer'],
  fixed: ['bytea', 'Buffer'],
  decimal: ['numeric', 'string'],
  'big-decimal': ['numeric', 'string'],
  uuid: ['uuid', 'string'],
  date: ['date', 'string'],
  time: ['time', 'string'],
  timestamp: ['timestamptz', 'Date'],
  'local-timestamp': ['timestamp', 'Date'],
}
/** In an array, the driver rounds these to a number or moves them to a time zone. */
const ARRAY_ITEMS: Readonly<Record<string, string>> = { numeric: 'number', date: 'Date' }

/** A field is matched by its property or its column, so where one cannot have the field's name, the other has. */
export function columnsOf(fields: Field[], primary: string[]): EntityColumn[] {
  const isField = (name: string): boolean => fields.some((field) => field.name === name)
  return fields.map(({ name, type, attributes }, index) => {
    const isPrimary = primary.includes(name)
    const column = name.length > MAX_NAME_BYTES ? `${name.slice(0, MAX_NAME_BYTES - 8)}_${index}` : name
    return {
      ...columnType(withoutNull(type)),
      property: name in Object.prototype ? freeName(`${name}_`, isField) : name,
      name: SYSTEM_COLUMNS.includes(name) ? freeName(`${name}_`, isField) : column,
      isPrimary,
      isNullable: !isPrimary && takesNull(type),
      doc: attributes.doc,
    }
  })
}

export function checkTableName(name: string): void {
  // TypeORM does not escape quotes in a table's name, and reads a dot as the end of a schema's.
  if (/^[^.'"\p{Control}]+$/u.test(name) && Buffer.byteLength(name) <= MAX_NAME_BYTES) return
  throw new DeimosError(
    'ARGUMENT_INVALID',
    `"${name}" cannot name a table. Pass --table, with 1 to 63 bytes and no dot or quote.`,
  )
}

function columnType(type: AvroType): ColumnType {
  const scalar = scalarType(type)
  if (scalar) return scalar
  const item = type.kind === 'array' ? scalarType(type.items) : undefined
  if (item) {
    const tsType = ARRAY_ITEMS[item.sqlType] ?? item.tsType
    return { ...item, tsType: tsType.includes('|') ? `(${tsType})[]` : `${tsType}[]`, isArray: true }
  }
  const tsType = type.kind === 'array' ? 'unknown[]' : ['union', 'null'].includes(type.kind) ? 'unknown' : 'object'
  return { sqlType: 'jsonb', tsType }
}

function scalarType(type: AvroType): ColumnType | undefined {
  // Text, so that a new symbol needs no migration.
  if (type.kind === 'enum') return { sqlType: 'text', tsType: type.symbols.map(quote).join(' | ') || 'string' }
  const found = SCALARS[familyOf(type) ?? type.kind]
  if (!found) return undefined
  const [sqlType, tsType] = found
  const precision = Number(type.attributes.precision)
  if (type.logical !== 'decimal' || precision > MAX_PRECISION) return { sqlType, tsType }
  return { sqlType, tsType, precision, scale: Number(type.attributes.scale ?? 0) }
}
