import { isRecord } from '../mismatch.js'
import { Output } from './output.js'
import type { AvroType } from './types.js'

// A default that holds its own record has no end.
const MAX_DEPTH = 50

/** Encodes a default, which is in Avro's JSON and knows no logical types. Gives undefined if it does not fit. */
export function encodeDefault(type: AvroType, json: unknown): Buffer | undefined {
  const output = new Output({ maxDepth: Infinity, maxItems: Infinity }, 64)
  return write(type, json, output, 0) ? output.take() : undefined
}

function write(type: AvroType, json: unknown, output: Output, depth: number): boolean {
  if (depth > MAX_DEPTH) return false
  switch (type.kind) {
    case 'null':
      return json === null
    case 'boolean':
      if (typeof json !== 'boolean') return false
      output.byte(Number(json))
      return true
    case 'int':
    case 'long': {
      if (typeof json !== 'bigint' && !Number.isInteger(json)) return false
      const value = BigInt(json as number | bigint)
      output.long(value)
      return BigInt.asIntN(type.kind === 'int' ? 32 : 64, value) === value
    }
    case 'float':
    case 'double':
      output[type.kind](typeof json === 'object' ? 0 : Number(json))
      return typeof json === 'number' || typeof json === 'bigint' || /^(NaN|-?Infinity)$/.test(String(json))
    case 'string':
      if (typeof json !== 'string') return false
      output.string(json)
      return true
    case 'bytes':
    case 'fixed':
      if (typeof json !== 'string' || /[\u0100-\uffff]/.test(json)) return false
      output[type.kind === 'bytes' ? 'bytes' : 'raw'](Buffer.from(json, 'latin1'))
      return type.kind !== 'fixed' || json.length === type.size
    case 'enum':
      output.long(type.symbols.indexOf(json as string))
      return type.symbols.includes(json as string)
    case 'array':
    case 'map': {
      if (type.kind === 'array' ? !Array.isArray(json) : !isRecord(json)) return false
      const entries = Object.entries(json as object)
      output.block(entries.length)
      for (const [name, item] of entries) {
        if (type.kind === 'map') output.string(name)
        if (!write(type.items, item, output, depth + 1)) return false
      }
      output.byte(0)
      return true
    }
    case 'record':
      return (
        isRecord(json) &&
        type.fields.every(({ name, type, attributes }) =>
          write(type, Object.hasOwn(json, name) ? json[name] : attributes.default, output, depth + 1),
        )
      )
    case 'union': {
      const start = output.position
      return type.branches.some((branch, index) => {
        output.position = start
        output.long(index)
        return write(branch, json, output, depth)
      })
    }
  }
}
