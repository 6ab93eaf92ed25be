import { Mismatch } from '../mismatch.js'
import type { Input } from './input.js'
import { logicalTypeOf } from './logical-types.js'
import type { AvroType, EnumType, FixedType, PrimitiveType } from './types.js'

/** Throws a Mismatch. */
export type Read = (input: Input) => unknown

export interface ValueOptions {
  longs: 'auto' | 'bigint'
  keepMicroseconds: boolean
  /** Gives values that JSON can hold: bytes in base64, and timestamps, NaN and infinities as text. */
  forJson?: boolean
}

/** The types must match. The writer's logical type says what the bytes mean; the reader's, what shape to give. */
export function scalarReader(
  writer: PrimitiveType | EnumType | FixedType,
  reader: AvroType,
  options: ValueOptions,
): Read {
  if (writer.kind === 'enum') return enumReader(writer, reader as EnumType)
  const read = rawReader(writer, reader)
  const asText = options.forJson || (options.keepMicroseconds && reader.logical !== 'timestamp-millis')
  const logical = reader.logical && logicalTypeOf(writer.logical ? writer : reader, asText)
  if (logical) return (input) => logical.fromRaw(read(input))
  if (reader.kind === 'long' && options.longs === 'bigint') return (input) => BigInt(read(input) as number | bigint)
  if (!options.forJson) return read
  return (input) => jsonValue(reader.kind === 'float' ? shortestFloat(read(input) as number) : read(input))
}

function rawReader(writer: PrimitiveType | FixedType, reader: AvroType): Read {
  switch (writer.kind) {
    case 'null':
      return () => null
    case 'boolean':
      return (input) => input.boolean()
    case 'int':
      return (input) => input.int()
    case 'long':
      return reader.kind === 'long' ? (input) => input.long() : (input) => Number(input.long())
    case 'float':
      return (input) => input.float()
    case 'double':
      return (input) => input.double()
    case 'string':
    case 'bytes':
      return reader.kind === 'string' ? (input) => input.string() : (input) => input.bytes()
    case 'fixed':
      return (input) => input.raw(writer.size)
  }
}

function enumReader(writer: EnumType, reader: EnumType): Read {
  const fallback = reader.attributes.default
  const symbols = writer.symbols.map((symbol) => (reader.symbols.includes(symbol) ? symbol : fallback))
  return (input) => {
    const index = input.int()
    const symbol = symbols[index]
    if (symbol !== undefined) return symbol
    const written = writer.symbols[index]
    if (written === undefined) throw new Mismatch(`${writer.name} has no symbol number ${index}`)
    throw new Mismatch(`the reader's ${reader.name} has no symbol "${written}": add it, or give the enum a default`)
  }
}

/** 0.1, where the float as a double would print as 0.10000000149011612. */
function shortestFloat(float: number): number {
  for (let digits = 1; digits <= 9 && !Number.isInteger(float); digits++) {
    const short = Number(float.toPrecision(digits))
    if (Math.fround(short) === float) return short
  }
  return float
}

function jsonValue(value: unknown): unknown {
  if (Buffer.isBuffer(value)) return value.toString('base64')
  return typeof value === 'number' && !Number.isFinite(value) ? String(value) : value
}
