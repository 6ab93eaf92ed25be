import { fromJsonBytes, sortProperties, toJsonBytes } from './exact-json.js'
import { type Format, textFormat } from './format.js'
import { expected, isRecord } from './mismatch.js'
import type { KeyConfig } from './schema-backend.js'

/** The keys of the backends that have no key schema: `{"id":42}` for a field. Equal keys give equal bytes. */
export function jsonKeyFormat(key: KeyConfig, maxDepth: number): Format {
  if (typeof key === 'string') return textFormat
  const encode = (value: unknown): Buffer => toJsonBytes(sortProperties(value, maxDepth), maxDepth)
  if ('schema' in key) return { encode, decode: (bytes) => fromJsonBytes(bytes, maxDepth) }
  return {
    encode: (value) => encode({ [key.field]: value }),
    decode(bytes) {
      const record = fromJsonBytes(bytes, maxDepth)
      if (isRecord(record) && Object.hasOwn(record, key.field)) return record[key.field]
      throw expected(`an object with the field "${key.field}"`, record)
    },
  }
}
