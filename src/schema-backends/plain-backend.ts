import { toJsonBytes } from './exact-json.js'
import { codecOf, textFormat } from './format.js'
import { jsonKeyFormat } from './json-key.js'
import type { SchemaBackend } from './schema-backend.js'

/** Text and bytes as they are. Any other payload is sent as its JSON, and comes back as that text. */
export function plainBackend(maxDepth: number): SchemaBackend {
  const { decode } = textFormat
  const encode = (value: unknown): Buffer =>
    typeof value === 'string' || value instanceof Uint8Array ? textFormat.encode(value) : toJsonBytes(value, maxDepth)
  const payload = { encode, decode, validate: encode, coerce: (value: unknown) => decode(encode(value)) }
  return { codec: (target) => codecOf(target, payload, jsonKeyFormat(target.key, maxDepth)) }
}
