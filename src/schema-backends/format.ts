import { isUtf8 } from 'node:buffer'
import { type BlameCode, blame, expected } from './mismatch.js'
import type { Codec, CodecTarget } from './schema-backend.js'

/** Turns one side of a message, its payload or its key, into bytes and back. Throws a Mismatch for bad data. */
export interface Format {
  encode(value: unknown): Buffer | Promise<Buffer>
  decode(bytes: Buffer): unknown
}

export interface PayloadFormat extends Format {
  coerce(value: unknown): unknown
  validate(value: unknown): unknown
}

/** Text as UTF-8. Bytes pass as they are, and come back as bytes when they are not UTF-8. */
export const textFormat = {
  encode(value: unknown): Buffer {
    if (typeof value === 'string') return Buffer.from(wellFormed(value))
    if (typeof value === 'bigint' || Number.isFinite(value)) return Buffer.from(String(value))
    if (value instanceof Uint8Array) return Buffer.from(value)
    throw expected('a string, a number or bytes', value)
  },
  decode: (bytes: Buffer): unknown => (isUtf8(bytes) ? bytes.toString() : Buffer.from(bytes)),
}

/** UTF-8 would turn half of a surrogate pair into a replacement character. */
export function wellFormed(text: string): string {
  if ((text as string & { isWellFormed(): boolean }).isWellFormed()) return text
  throw expected('well-formed text, with no half of a surrogate pair', text)
}

/** Joins two formats into a codec whose errors name the schema and the topic. */
export function codecOf(target: CodecTarget, payload: PayloadFormat, key: Format): Codec {
  const name = typeof target.schema === 'string' ? `${target.schema} ` : ''
  const ofPayload = `${name}payload of topic "${target.topic}"`
  const ofKey = `key of topic "${target.topic}"`
  const validate = blaming((value) => payload.validate(value), 'PAYLOAD_INVALID', ofPayload)
  const encodeKey = (value: unknown): Buffer | Promise<Buffer> => {
    if (value === undefined || value === null) throw expected('a key', value)
    return key.encode(value)
  }
  return {
    encode: blaming((value) => payload.encode(value), 'PAYLOAD_INVALID', ofPayload),
    decode: blaming((bytes: Buffer) => payload.decode(bytes), 'DECODE_FAILED', ofPayload),
    encodeKey: blaming(encodeKey, 'KEY_INVALID', ofKey),
    decodeKey: blaming((bytes: Buffer) => key.decode(bytes), 'DECODE_FAILED', ofKey),
    coerce: blaming((value) => payload.coerce(value), 'PAYLOAD_INVALID', ofPayload),
    validate: (value) => andThen(validate(value), () => undefined),
  }
}

/** Goes on at once unless there is a promise to wait for. */
export function andThen<From, To>(
  value: From | Promise<From>,
  next: (value: From) => To | Promise<To>,
): To | Promise<To> {
  return value instanceof Promise ? value.then(next) : next(value)
}

function blaming<In, Out>(run: (input: In) => Out, code: BlameCode, subject: string): (input: In) => Out {
  const fail = (thrown: unknown): never => {
    throw blame(thrown, code, subject)
  }
  return (input) => {
    try {
      const result = run(input)
      return result instanceof Promise ? (result.catch(fail) as Out) : result
    } catch (thrown) {
      return fail(thrown)
    }
  }
}
