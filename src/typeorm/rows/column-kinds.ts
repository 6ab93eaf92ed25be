import { parseExact, stringifyExact } from '../../schema-backends/exact-json.js'
import { dayOf, isoOf, momentAs, momentFrom, parseMoment, sqlOf } from './moments.js'
import { isWallClock } from './zones.js'

/** How one family of column types travels. `type` is that of the schema's field, where a schema gives one. */
export interface ColumnKind {
  /** Whether only `to_json` prints it alike in every session. */
  viaJson?: boolean
  /** To a payload's value. */
  read(text: string, type: string | undefined): unknown
  /** To what TypeORM would hand to a transformer, where `read` with no type gives something else. */
  hydrate?(text: string): unknown
  /** To input for PostgreSQL; `undefined` for a value that the column cannot take. */
  write(value: unknown, type: string | undefined): string | undefined
}

const MAX_JSON_DEPTH = 1000

/** For a property that is no column, or that a transformer made. */
export function fitValue(value: unknown, type: string | undefined): unknown {
  if (value instanceof Date && !Number.isNaN(value.getTime())) return momentAs({ date: value, micros: 0 }, type)
  if (value instanceof Uint8Array && takesText(type)) return Buffer.from(value).toString('base64')
  return value
}

function takesText(type: string | undefined): boolean {
  return type === undefined || type === 'string'
}

function scalarText(value: unknown): string | undefined {
  if (typeof value !== 'object') return Object.is(value, -0) ? '-0' : String(value)
  const moment = momentFrom(value, undefined)
  return moment && isoOf(moment)
}

export const text: ColumnKind = { read: (value) => value, write: scalarText }

const integer: ColumnKind = { read: Number, write: scalarText }

const float: ColumnKind = {
  // JSON has no NaN or Infinity.
  read: (value, type) => (takesText(type) && !Number.isFinite(Number(value)) ? value : Number(value)),
  hydrate: Number,
  write: scalarText,
}

const boolean: ColumnKind = { read: (value) => value === 'true', write: scalarText }

const timestamp: ColumnKind = {
  viaJson: true,
  read(value, type) {
    const moment = parseMoment(value)
    return moment ? momentAs(moment, type) : value
  },
  hydrate: (value) => parseMoment(value)?.date ?? Number(value.replace('i', 'I')),
  write: (value, type) => momentText(value, type, false),
}

const HAS_ZONE = /:\d\d.*(?:[Z+-]|UTC)/i

const zoneless: ColumnKind = {
  ...timestamp,
  write(value, type) {
    const written = momentText(value, type, false)
    const isWall = isWallClock(type) || (typeof value === 'string' && !HAS_ZONE.test(value))
    return isWall ? written?.replace('+00', '') : written
  },
}

const date: ColumnKind = {
  viaJson: true,
  read(value, type) {
    const moment = parseMoment(value)
    if (!moment) return value
    return takesText(type) || type === 'union' ? dayOf(moment) : momentAs(moment, type)
  },
  // A string's day is the day as it was written, whatever zone follows it.
  write: (value, type) => momentText(typeof value === 'string' ? value.replace(/T\d.*$/, '') : value, type, true),
}

function momentText(value: unknown, type: string | undefined, dayOnly: boolean): string | undefined {
  const moment = momentFrom(value, type)
  if (moment) return sqlOf(moment, dayOnly)
  // Other text, such as "now" or "01/02/03", would mean what the session says.
  return /^-?infinity$/i.test(String(value)) ? String(value) : undefined
}

const time: ColumnKind = {
  read: (value, type) => (type === 'time-millis' ? value.slice(0, 12) : value),
  write: scalarText,
}

const json: ColumnKind = {
  read(value, type) {
    if (type === 'string') return value
    const parsed = parseExact(value, MAX_JSON_DEPTH)
    return type && value.includes('"Buffer"') ? withBuffers(parsed) : parsed
  },
  hydrate: JSON.parse,
  write: (value, type) => (type === 'string' && typeof value === 'string' ? value : stringifyExact(value)),
}

/** Bytes inside JSON are stored as Node prints a Buffer, and a schema wants them back as bytes. */
function withBuffers(value: unknown): unknown {
  if (Array.isArray(value)) return value.map(withBuffers)
  if (typeof value !== 'object' || value === null) return value
  const entries = Object.entries(value)
  const { type, data } = value as { type?: unknown; data?: unknown }
  const isBytes =
    entries.length === 2 && type === 'Buffer' && Array.isArray(data) && data.every((n) => n === (Number(n) & 255))
  return isBytes ? Buffer.from(data) : Object.fromEntries(entries.map(([name, each]) => [name, withBuffers(each)]))
}

const bytes: ColumnKind = {
  read: (value, type) => fitValue(bytesOf(value), type),
  hydrate: bytesOf,
  write(value) {
    if (value instanceof Uint8Array) return `\\x${Buffer.from(value).toString('hex')}`
    const isBase64 = typeof value === 'string' && value.length % 4 === 0 && /^[A-Za-z\d+/]*={0,2}$/.test(value)
    return isBase64 ? `\\x${Buffer.from(value, 'base64').toString('hex')}` : undefined
  },
}

/** Reads both settings of `bytea_output`. */
function bytesOf(value: string): Buffer {
  if (value.startsWith('\\x')) return Buffer.from(value.slice(2), 'hex')
  const byteOf = (_: string, code: string): string =>
    code === '\\' ? code : String.fromCharCode(Number.parseInt(code, 8))
  return Buffer.from(value.replace(/\\(\\|\d{3})/g, byteOf), 'latin1')
}

/** By the name that TypeORM normalizes a type to. The rest, `bigint` and `numeric` among them, travel as text. */
export const KINDS: Readonly<Record<string, ColumnKind>> = {
  smallint: integer,
  integer,
  real: float,
  'double precision': float,
  boolean,
  'timestamp without time zone': zoneless,
  'timestamp with time zone': timestamp,
  date,
  'time without time zone': time,
  json,
  jsonb: json,
  'simple-json': json,
  bytea: bytes,
  // A cast to text would drop the padding, or add a netmask.
  character: { ...text, viaJson: true },
  inet: { ...text, viaJson: true },
}
