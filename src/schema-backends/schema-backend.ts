import type { StandardSchemaV1 } from '@standard-schema/spec'

/** How a message's key is made: not at all, as text, from a field of the payload, or by a schema of its own. */
export type KeyConfig = 'none' | 'plain' | { field: string } | { schema: string }

/** A schema's full name or, for the `json` backend, a Standard Schema validator. */
export type SchemaRef = string | StandardSchemaV1

export interface CodecTarget {
  /** With the topic prefix. For a consumer of a pattern, the topic that the message came from. */
  topic: string
  schema: SchemaRef | undefined
  key: KeyConfig
}

export interface SchemaField {
  name: string
  /** Whether a payload must give it: it has no default, takes no null, and is not filled in. */
  required: boolean
  /** The logical type, else the type, with null left out of a union: `long`, `timestamp-millis`, `array`, `union`. */
  type: string
}

/**
 * Encodes and decodes the messages of one topic. A method gives a promise only when it has to wait.
 * PAYLOAD_INVALID, KEY_INVALID and DECODE_FAILED blame the message; any other error does not, and is retried.
 */
export interface Codec {
  /** Coerces, fills in and validates first. */
  encode(payload: unknown): Buffer | Promise<Buffer>
  decode(bytes: Buffer): unknown
  /** Takes the field's value for a `{ field }` key, and the record for a `{ schema }` key. Never called for `none`. */
  encodeKey(key: unknown): Buffer | Promise<Buffer>
  decodeKey(bytes: Buffer): unknown
  /** The payload as a consumer would see it, without reaching a registry. */
  coerce?(payload: unknown): unknown
  /** Throws what `encode` would for a bad payload, without reaching a registry. */
  validate?(payload: unknown): void | Promise<void>
  /** The payload's top-level fields; `undefined` when no schema lists them. */
  fields?(): SchemaField[] | undefined
  /** The same for a `{ schema }` key. */
  keyFields?(): SchemaField[] | undefined
}

export interface SchemaBackend {
  /** Reaches no network, and throws at once for a missing schema or key field. */
  codec(target: CodecTarget): Codec
}

export type SchemaBackendName = 'avro-registry' | 'avro-local' | 'avro-validation' | 'json' | 'plain' | 'mock'
