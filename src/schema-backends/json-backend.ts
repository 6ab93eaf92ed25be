import type { StandardSchemaV1 } from '@standard-schema/spec'
import { fromJsonBytes, toJsonBytes } from './exact-json.js'
import { andThen, codecOf, type PayloadFormat } from './format.js'
import { jsonKeyFormat } from './json-key.js'
import { Mismatch } from './mismatch.js'
import type { SchemaBackend } from './schema-backend.js'

/** JSON, checked both ways when the schema is a Standard Schema validator. */
export function jsonBackend(maxDepth: number): SchemaBackend {
  return {
    codec(target) {
      const { schema } = target
      const check = (value: unknown): unknown =>
        schema === undefined || typeof schema === 'string'
          ? value
          : andThen(schema['~standard'].validate(value), outputOf)
      const encode: PayloadFormat['encode'] = (value) => andThen(check(value), (valid) => toJsonBytes(valid, maxDepth))
      const decode = (bytes: Buffer): unknown => check(fromJsonBytes(bytes, maxDepth))
      const coerce = (value: unknown): unknown => andThen(encode(value), decode)
      return codecOf(target, { encode, decode, coerce, validate: encode }, jsonKeyFormat(target.key, maxDepth))
    },
  }
}

/** JSON whatever the schema, so that a test needs no schema file and no valid payload. */
export function mockBackend(maxDepth: number): SchemaBackend {
  const json = jsonBackend(maxDepth)
  return { codec: (target) => json.codec({ ...target, schema: undefined }) }
}

function outputOf(result: StandardSchemaV1.Result<unknown>): unknown {
  if (!result.issues) return result.value
  const [first, ...others] = result.issues
  const path = first?.path?.map((step) => (typeof step === 'object' ? step.key : step))
  const more = others.length > 0 ? ` (and ${others.length} more)` : ''
  throw new Mismatch(`${first?.message}${more}`, undefined, path)
}
