import { suggest } from '../../config/parse-options.js'
import { wellFormed } from '../format.js'
import { expected, shorten } from '../mismatch.js'
import { logicalTypeOf } from './logical-types.js'
import { toDouble, toFloat, toInt, toLong } from './numbers.js'
import type { Output } from './output.js'
import type { EnumType, FixedType, PrimitiveType } from './types.js'

/** Coerces, checks and writes a value in one pass. Throws a Mismatch. */
export type Write = (output: Output, value: unknown) => void

const BASE64 = /^[A-Za-z\d+/]*={0,2}$/

export function writeString(output: Output, value: unknown): void {
  const text = typeof value === 'string' ? value : toText(value)
  if (!output.ascii(text)) output.string(wellFormed(text))
}

/** With `fromJson`, a string that stands for bytes is base64. */
export function scalarWriter(type: PrimitiveType | EnumType | FixedType, fromJson: boolean): Write {
  const write = rawWriter(type, fromJson)
  const logical = logicalTypeOf(type)
  return logical ? (output, value) => write(output, logical.toRaw(value)) : write
}

function rawWriter(type: PrimitiveType | EnumType | FixedType, fromJson: boolean): Write {
  switch (type.kind) {
    case 'null':
      return (_output, value) => {
        if (value !== null && value !== undefined) throw expected('null', value)
      }
    case 'boolean':
      return (output, value) => {
        if (value === true || value === 'true') output.byte(1)
        else if (value === false || value === 'false') output.byte(0)
        else throw expected('a boolean', value)
      }
    case 'int':
      return (output, value) => output.long(toInt(value))
    case 'long':
      return (output, value) => output.long(toLong(value))
    case 'float':
      return (output, value) => output.float(toFloat(value))
    case 'double':
      return (output, value) => output.double(toDouble(value))
    case 'string':
      return writeString
    case 'bytes':
      return (output, value) => output.bytes(toBytes(value, type, fromJson))
    case 'fixed':
      return (output, value) => {
        const bytes = toBytes(value, type, fromJson)
        if (bytes.length !== type.size) throw expected(`${type.size} bytes`, bytes)
        output.raw(bytes)
      }
    case 'enum': {
      const indexes = new Map<unknown, number>(type.symbols.map((symbol, index) => [symbol, index]))
      return (output, value) => {
        const index = indexes.get(value)
        if (index !== undefined) return output.long(index)
        const hint = suggest(typeof value === 'string' ? shorten(value, 100) : '', type.symbols)
        throw expected(`a symbol of ${type.name} (${hint})`, value)
      }
    }
  }
}

function toText(value: unknown): string {
  if (typeof value === 'bigint' || typeof value === 'boolean' || Number.isFinite(value)) return String(value)
  if (value instanceof Date && !Number.isNaN(value.getTime())) return value.toISOString()
  throw expected('a string', value)
}

/** A user's string is refused: it may be text, hex, base64, or a decimal whose logical type did not take. */
function toBytes(value: unknown, { attributes }: PrimitiveType | FixedType, fromJson: boolean): Uint8Array {
  if (value instanceof Uint8Array) return value
  if (fromJson) {
    if (typeof value === 'string' && value.length % 4 === 0 && BASE64.test(value)) return Buffer.from(value, 'base64')
    throw expected('bytes in base64', value)
  }
  const hint = attributes.logicalType === 'decimal' ? ' (its decimal has no valid precision and scale)' : ''
  throw expected(`bytes, as a Buffer${hint}`, value)
}
