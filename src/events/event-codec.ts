import { suggest } from '../config/parse-options.js'
import { DeimosError, isDeimosError } from '../errors.js'
import { isSingleObject, SINGLE_OBJECT_HEADER_BYTES } from '../schema-backends/avro/foreign-bytes.js'
import { Input } from '../schema-backends/avro/input.js'
import { isRecord, shorten } from '../schema-backends/mismatch.js'
import type { Codec } from '../schema-backends/schema-backend.js'
import type { SchemaBackends } from '../schema-backends/schema-backends.js'
import type { EventPayload } from './event-encoding.js'
import type { BoundHandler } from './event-handler.js'

/** Decodes the events of one topic: first as written, to learn the type, and then by that type's schema. */
export class EventCodec implements Codec {
  readonly #topic: string
  readonly #typed = new Map<string, Codec>()
  /** One for each encoding that the topic may hold. */
  readonly #asWritten: Codec[]
  readonly #json: Codec
  readonly #refusesUnknown: boolean

  constructor(schemas: SchemaBackends, topic: string, handlers: readonly BoundHandler[], refusesUnknown: boolean) {
    this.#topic = topic
    this.#refusesUnknown = refusesUnknown
    this.#json = schemas.get('json').codec({ topic, schema: undefined, key: 'plain' })
    for (const { type, encoding } of handlers) {
      this.#typed.set(type, schemas.get(encoding.schemaBackend).codec({ topic, schema: encoding.schema, key: 'plain' }))
    }
    const own = handlers.map(({ encoding }) => schemas.get(encoding.schemaBackend))
    const backends = new Set([...own, schemas.get('json'), schemas.get()])
    this.#asWritten = [...backends].map((backend) => backend.codec({ topic, schema: undefined, key: 'plain' }))
  }

  /** For tests that feed a consumer. */
  encode(payload: unknown): Buffer | Promise<Buffer> {
    const codec = isRecord(payload) ? this.#typed.get(payload.type as string) : undefined
    return (codec ?? this.#json).encode(payload)
  }

  encodeKey(key: unknown): Buffer | Promise<Buffer> {
    return this.#json.encodeKey(key)
  }

  decodeKey(bytes: Buffer): unknown {
    return this.#json.decodeKey(bytes)
  }

  /** The body of a type that has no handler is as it was written, or `undefined` if its schema is not to be had. */
  async decode(bytes: Buffer): Promise<EventPayload> {
    const written = await this.#readAsWritten(bytes)
    const codec = this.#typed.get(written.type)
    if (!codec && this.#refusesUnknown) throw this.#unknown(written.type)
    if (!codec) return { ...written, event_time: timeOf(written.event_time) }
    const payload = (await codec.decode(bytes)) as EventPayload
    const time = timeOf(payload.event_time)
    if (time) return { ...payload, event_time: time }
    throw this.#notAnEvent('its "event_time" is not a time')
  }

  async #readAsWritten(bytes: Buffer): Promise<EventPayload> {
    let failure: unknown
    for (const codec of this.#asWritten) {
      try {
        const payload = await codec.decode(bytes)
        if (isRecord(payload) && typeof payload.type === 'string') return payload as unknown as EventPayload
        failure = this.#notAnEvent('it has no "type"')
        break
      } catch (error) {
        if (!isDeimosError(error, 'DECODE_FAILED')) throw error
        failure ??= error
      }
    }
    const type = leadingText(bytes)
    if (type === undefined || this.#typed.has(type)) throw failure
    return { type, event_time: undefined, body: undefined }
  }

  #unknown(type: string): DeimosError {
    const shown = shorten(type, 255)
    return new DeimosError(
      'DECODE_FAILED',
      `No handler takes events of type ${JSON.stringify(shown)} from topic "${this.#topic}" ` +
        `(${suggest(shown, [...this.#typed.keys()])}). Add one, or set unknownType: 'skip'.`,
    )
  }

  #notAnEvent(why: string): DeimosError {
    return new DeimosError('DECODE_FAILED', `A message of topic "${this.#topic}" is not an event: ${why}.`)
  }
}

/** `avro-local` cannot decode an event that this app does not define, but the type is its first field. */
function leadingText(bytes: Buffer): string | undefined {
  if (!isSingleObject(bytes)) return undefined
  try {
    const text = new Input(bytes, SINGLE_OBJECT_HEADER_BYTES, { maxDepth: 1, maxItems: 1 }).string()
    return /^\P{Control}{1,255}$/u.test(text) ? text : undefined
  } catch {
    return undefined
  }
}

function timeOf(value: unknown): Date | undefined {
  const time = typeof value === 'string' ? new Date(value) : value
  return time instanceof Date && !Number.isNaN(time.getTime()) ? time : undefined
}
