import { stringifyExact } from '../exact-json.js'
import { type AvroType, isNamed, namespaceOf, shortName } from './types.js'

/** A type's JSON, which stands alone: each named type is spelled out where it is first used. */
export function schemaJson(type: AvroType, around = '', seen = new Set<string>()): unknown {
  if (type.kind === 'union') return type.branches.map((branch) => schemaJson(branch, around, seen))
  if ('items' in type) {
    return { ...type.attributes, [type.kind === 'array' ? 'items' : 'values']: schemaJson(type.items, around, seen) }
  }
  if (!isNamed(type)) return Object.keys(type.attributes).length > 1 ? type.attributes : type.kind
  if (seen.has(type.name)) return type.name
  seen.add(type.name)
  const namespace = namespaceOf(type.name)
  const json = { ...type.attributes, name: shortName(type.name), namespace: namespace || (around ? '' : undefined) }
  if (type.kind !== 'record') return json
  const fields = type.fields.map((field) => ({ ...field.attributes, type: schemaJson(field.type, namespace, seen) }))
  return { ...json, fields }
}

export function schemaText(type: AvroType): string {
  return stringifyExact(schemaJson(type))
}

/**
 * The specification's Parsing Canonical Form.
 * With `withLogicalTypes` it also tells apart schemas whose equal bytes mean different values.
 */
export function canonicalForm(root: AvroType, withLogicalTypes = false): string {
  const seen = new Set<string>()
  const strip = (type: AvroType): unknown => {
    if (type.kind === 'union') return type.branches.map(strip)
    if ('items' in type) return { type: type.kind, [type.kind === 'array' ? 'items' : 'values']: strip(type.items) }
    const { precision, scale = 0 } = type.attributes
    const logical = withLogicalTypes && type.logical ? [type.logical, precision, scale] : undefined
    if (!isNamed(type)) return logical ? [type.kind, logical] : type.kind
    if (seen.has(type.name)) return type.name
    seen.add(type.name)
    const head = { name: type.name, type: type.kind }
    if (type.kind === 'enum') return { ...head, symbols: type.symbols }
    if (type.kind === 'fixed') return { ...head, size: type.size, logical }
    return { ...head, fields: type.fields.map((field) => ({ name: field.name, type: strip(field.type) })) }
  }
  return JSON.stringify(strip(root))
}

const EMPTY = 0xc15d213aa4d7a795n
const TABLE = Array.from({ length: 256 }, (_, byte) => {
  let value = BigInt(byte)
  for (let bit = 0; bit < 8; bit++) value = (value >> 1n) ^ (EMPTY & -(value & 1n))
  return value
})

/** The CRC-64-AVRO of the canonical form, little-endian, as the single-object encoding has it. */
export function fingerprint(type: AvroType): Buffer {
  let value = EMPTY
  for (const byte of Buffer.from(canonicalForm(type))) {
    value = (value >> 8n) ^ (TABLE[Number(value & 255n) ^ byte] as bigint)
  }
  const bytes = Buffer.alloc(8)
  bytes.writeBigUInt64LE(value)
  return bytes
}
