import { expected, isRecord } from '../mismatch.js'
import { bigDecimal, decimal } from './logical-decimal.js'
import { date, localTimestamp, timeOfDay, timestamp } from './logical-time.js'
import type { LogicalType } from './logical-type.js'
import type { AvroType } from './types.js'

const UUID = /^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/i
const DURATION_PARTS = ['months', 'days', 'milliseconds']

const uuidText: LogicalType<string> = {
  toRaw(value) {
    if (typeof value === 'string' && UUID.test(value)) return value
    throw expected('a UUID', value)
  },
  fromRaw: (text) => text,
}

const uuidBytes: LogicalType<Buffer> = {
  toRaw: (value) => Buffer.from(uuidText.toRaw(value).replaceAll('-', ''), 'hex'),
  fromRaw: (bytes) => bytes.toString('hex').replace(/^(.{8})(.{4})(.{4})(.{4})/, '$1-$2-$3-$4-'),
}

const duration: LogicalType<Buffer> = {
  toRaw(value) {
    const what = 'a duration, as { months, days, milliseconds } in whole numbers from 0 to 2^32 - 1'
    if (!isRecord(value) || Object.keys(value).some((name) => !DURATION_PARTS.includes(name)))
      throw expected(what, value)
    const bytes = Buffer.alloc(12)
    for (const [index, name] of DURATION_PARTS.entries()) {
      const part = value[name] ?? 0
      if (typeof part !== 'number' || part >>> 0 !== part) throw expected(what, part)
      bytes.writeUInt32LE(part, 4 * index)
    }
    return bytes
  },
  fromRaw: (bytes) => ({
    months: bytes.readUInt32LE(0),
    days: bytes.readUInt32LE(4),
    milliseconds: bytes.readUInt32LE(8),
  }),
}

/** With `timestampsAsText`, a timestamp is read as an ISO string, not a Date. */
export function logicalTypeOf(type: AvroType, timestampsAsText = false): LogicalType<unknown> | undefined {
  const { logical, attributes } = type
  const digits = logical?.endsWith('millis') ? 3 : logical?.endsWith('micros') ? 6 : 9
  switch (logical) {
    case undefined:
      return undefined
    case 'decimal':
      return decimal(
        Number(attributes.precision),
        Number(attributes.scale ?? 0),
        'size' in type ? type.size : undefined,
      )
    case 'big-decimal':
      return bigDecimal
    case 'uuid':
      return type.kind === 'fixed' ? uuidBytes : uuidText
    case 'duration':
      return duration
    case 'date':
      return date
    case 'time-millis':
    case 'time-micros':
      return timeOfDay(digits)
    default:
      return logical.startsWith('local') ? localTimestamp(digits) : timestamp(digits, timestampsAsText)
  }
}

/** Logical types of one family differ only in unit, so one can be read as another. */
export function familyOf(type: AvroType): string | undefined {
  return type.logical?.replace(/-(millis|micros|nanos)$/, '')
}
