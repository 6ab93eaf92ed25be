import { isDeimosError, toError } from '../errors.js'
import type { FetchedMessage, RawHeaders } from '../kafka/messages.js'
import { andThen, textFormat } from '../schema-backends/format.js'
import type { Codec } from '../schema-backends/schema-backend.js'
import type { SchemaBackends } from '../schema-backends/schema-backends.js'
import type { ConsumedMessage, MessageHeaders } from './delivery.js'
import type { DecodingSettings } from './reading-options.js'

/** With an error, `messages` holds those before the one that failed. */
export interface Decoded {
  messages: ConsumedMessage[]
  error?: Error
}

/** Whether an error of decoding blames the bytes, so that no retry can help. */
export function isUndecodable(error: unknown): boolean {
  return isDeimosError(error, 'PAYLOAD_INVALID', 'KEY_INVALID', 'DECODE_FAILED')
}

/** Turns fetched messages into values. It gives a promise only when a codec does. */
export class MessageDecoder {
  readonly #schemas: SchemaBackends
  #settings: DecodingSettings
  readonly #codecs = new Map<string, Codec>()

  constructor(schemas: SchemaBackends, settings: DecodingSettings) {
    this.#schemas = schemas
    this.#settings = settings
  }

  /** Throws for a missing schema or key field. */
  codec(topic: string): Codec {
    const { schema, key, schemaBackend } = this.#settings
    const codec = this.#codecs.get(topic) ?? this.#schemas.get(schemaBackend).codec({ topic, schema, key })
    this.#codecs.set(topic, codec)
    return codec
  }

  /** From now on timestamps decode to the microsecond, whatever the config says. */
  keepMicroseconds(): void {
    this.#settings = { ...this.#settings, schemaBackend: this.#schemas.exact(this.#settings.schemaBackend) }
    this.#codecs.clear()
  }

  decode(topic: string, raws: readonly FetchedMessage[]): Decoded | Promise<Decoded> {
    const messages: ConsumedMessage[] = []
    try {
      const codec = this.codec(topic)
      const waiting = this.#decodeUntilWait(codec, raws, messages)
      return waiting ? this.#decodeRest(codec, raws, messages, waiting) : { messages }
    } catch (error) {
      return { messages, error: toError(error) }
    }
  }

  async #decodeRest(
    codec: Codec,
    raws: readonly FetchedMessage[],
    messages: ConsumedMessage[],
    first: Promise<ConsumedMessage>,
  ): Promise<Decoded> {
    try {
      let waiting: Promise<ConsumedMessage> | undefined = first
      for (; waiting; waiting = this.#decodeUntilWait(codec, raws, messages)) messages.push(await waiting)
      return { messages }
    } catch (error) {
      return { messages, error: toError(error) }
    }
  }

  #decodeUntilWait(
    codec: Codec,
    raws: readonly FetchedMessage[],
    messages: ConsumedMessage[],
  ): Promise<ConsumedMessage> | undefined {
    for (let index = messages.length; index < raws.length; index++) {
      const raw = raws[index] as FetchedMessage
      const key = this.#keyOf(codec, raw.key)
      if (key instanceof Promise) return afterKey(codec, raw, key)
      const payload = raw.value === null ? null : codec.decode(raw.value)
      if (payload instanceof Promise) return afterPayload(raw, key, payload)
      messages.push(assemble(raw, key, payload))
    }
    return undefined
  }

  #keyOf(codec: Codec, bytes: Buffer | null): unknown {
    if (bytes === null) return null
    return this.#settings.key === 'none' ? textFormat.decode(bytes) : codec.decodeKey(bytes)
  }
}

// These two stand apart so that the loop above captures nothing, and allocates no scope per message.
function afterKey(codec: Codec, raw: FetchedMessage, waiting: Promise<unknown>): Promise<ConsumedMessage> {
  return waiting.then((key) =>
    andThen(raw.value === null ? null : codec.decode(raw.value), (payload) => assemble(raw, key, payload)),
  )
}

function afterPayload(raw: FetchedMessage, key: unknown, waiting: Promise<unknown>): Promise<ConsumedMessage> {
  return waiting.then((payload) => assemble(raw, key, payload))
}

function assemble(raw: FetchedMessage, key: unknown, payload: unknown): ConsumedMessage {
  return { payload, key, offset: raw.offset, headers: decodeHeaders(raw.headers), timestamp: raw.timestamp }
}

export function decodeHeaders(raw: RawHeaders | undefined): MessageHeaders {
  if (raw === undefined) return {}
  // A spread copies a header named __proto__ as an ordinary property, which can then be assigned.
  const headers: MessageHeaders = { ...raw }
  for (const name of Object.keys(raw)) {
    const value = raw[name] as RawHeaders[string]
    headers[name] = Array.isArray(value) ? value.map(textOrBytes) : textOrBytes(value)
  }
  return headers
}

export function textOrBytes(bytes: Buffer | null): string | Buffer | null {
  return bytes && (textFormat.decode(bytes) as string | Buffer)
}
