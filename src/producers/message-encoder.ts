import { DeimosError, isDeimosError } from '../errors.js'
import { sizeAlone } from '../kafka/message-size.js'
import type { EncodedMessage } from '../kafka/messages.js'
import { andThen } from '../schema-backends/format.js'
import type { Codec } from '../schema-backends/schema-backend.js'
import { envelope } from './envelope.js'
import type { OutgoingMessage } from './outgoing-message.js'
import type { ProducerSettings } from './producer-options.js'

type Fields = Record<string, unknown>

/** Turns one producer's messages into bytes. It gives a promise only when its codec does. */
export class MessageEncoder {
  readonly #settings: ProducerSettings
  readonly #topic: string
  readonly #codec: Codec
  readonly #maxBytes: number
  readonly #asWritten: Codec | undefined

  /** `asWritten` reads a payload back, for a validator that may have changed the fields of its key. */
  constructor(settings: ProducerSettings, topic: string, codec: Codec, maxBytes: number, asWritten?: Codec) {
    this.#asWritten = asWritten
    this.#settings = settings
    this.#topic = topic
    this.#codec = codec
    this.#maxBytes = maxBytes
  }

  encodeAll(messages: readonly OutgoingMessage[]): EncodedMessage[] | Promise<EncodedMessage[]> {
    const encoded: EncodedMessage[] = []
    try {
      for (const message of messages) {
        const next = this.#encode(message)
        if (next instanceof Promise) return this.#encodeRest(messages, encoded, next)
        encoded.push(next)
      }
    } catch (error) {
      throw located(error, encoded.length, messages.length)
    }
    return encoded
  }

  /** The key that a payload gets when none is given; `undefined` when it gets none. */
  keyOf(payload: unknown): unknown {
    const { key, keyOf } = this.#settings
    if (payload === null || key === 'none') return undefined
    if (keyOf) return keyOf(payload)
    if (key === 'plain') return undefined
    const fields = payload as Fields
    if ('field' in key) return fields[key.field]
    const names = this.#codec.keyFields?.()?.map(({ name }) => name) ?? []
    const given = names.filter((name) => fields[name] !== undefined)
    return given.length > 0 ? Object.fromEntries(given.map((name) => [name, fields[name]])) : undefined
  }

  async #encodeRest(
    messages: readonly OutgoingMessage[],
    encoded: EncodedMessage[],
    next: Promise<EncodedMessage>,
  ): Promise<EncodedMessage[]> {
    try {
      encoded.push(await next)
      for (const message of messages.slice(encoded.length)) encoded.push(await this.#encode(message))
    } catch (error) {
      throw located(error, encoded.length, messages.length)
    }
    return encoded
  }

  #encode(message: OutgoingMessage): EncodedMessage | Promise<EncodedMessage> {
    const { payload } = message
    if (payload === undefined) {
      throw new DeimosError('PAYLOAD_INVALID', 'The payload is undefined. To delete a key, call tombstone(key).')
    }
    const key = message.key ?? this.keyOf(payload)
    const isFromFields =
      payload !== null && message.key == null && typeof this.#settings.key === 'object' && !this.#settings.keyOf
    const asWritten = this.#asWritten
    if (isFromFields && asWritten) {
      return andThen(this.#codec.encode(payload), (value) =>
        this.#withValue(message, this.keyOf(asWritten.decode(value)), value),
      )
    }
    if (isFromFields && key == null && this.#codec.coerce) {
      // The key may be a field that gets a default or is filled in, and then the payload must hold the same value.
      return andThen(this.#codec.coerce(payload), (whole) => {
        const filled = this.keyOf(whole)
        const config = this.#settings.key as { field?: string }
        const fields = config.field === undefined ? (filled as Fields) : { [config.field]: filled }
        return this.#withKey(message, filled, { ...payload, ...fields })
      })
    }
    return this.#withKey(message, key, payload)
  }

  #withKey(message: OutgoingMessage, key: unknown, payload: unknown): EncodedMessage | Promise<EncodedMessage> {
    this.#checkKey(key, payload)
    return andThen(payload === null ? null : this.#codec.encode(payload), (value) =>
      this.#withValue(message, key, value),
    )
  }

  #withValue(message: OutgoingMessage, key: unknown, value: Buffer | null): EncodedMessage | Promise<EncodedMessage> {
    this.#checkKey(key, message.payload)
    const bytes = key === undefined ? null : this.#codec.encodeKey(key)
    return andThen(bytes, (keyBytes) => this.#finish(message, key, keyBytes, value))
  }

  #finish(message: OutgoingMessage, key: unknown, keyBytes: Buffer | null, value: Buffer | null): EncodedMessage {
    const { partitionKey } = this.#settings
    const asksHook = partitionKey && message.partitionKey === undefined
    const options = asksHook ? { ...message, partitionKey: partitionKey(message.payload, key) } : message
    const topic = this.#topic
    const encoded = envelope(
      topic,
      key === undefined ? null : bytesOf(keyBytes, 'encodeKey', topic),
      message.payload === null ? null : bytesOf(value, 'encode', topic),
      options,
    )
    const size = sizeAlone(encoded)
    if (size <= this.#maxBytes) return encoded
    throw new DeimosError(
      'MESSAGE_TOO_LARGE',
      `A message for "${this.#topic}" takes ${size} bytes, past kafka.maxMessageBytes (${this.#maxBytes}). ` +
        "Make it smaller, or raise that option and the topic's max.message.bytes.",
    )
  }

  #checkKey(key: unknown, payload: unknown): void {
    const { name, key: config } = this.#settings
    if (config === 'none') {
      if (key === undefined && payload !== null) return
      const what = key === undefined ? 'send a tombstone' : 'take a key'
      throw new DeimosError(
        'KEY_INVALID',
        `Producer "${name}" has key: 'none', so it cannot ${what}. Set its "key" option.`,
      )
    }
    if (key !== undefined && key !== null) return
    const fromField = payload !== null && typeof config === 'object' && 'field' in config
    const fix = fromField ? `Give the payload a value for "${config.field}".` : 'Pass one as the "key" option.'
    throw new DeimosError('KEY_INVALID', `Producer "${name}" needs a key. ${fix}`)
  }
}

/** A user's own codec may give anything, which would be sent as zeros, or as a tombstone. */
function bytesOf(encoded: unknown, method: string, topic: string): Buffer {
  if (Buffer.isBuffer(encoded)) return encoded
  if (ArrayBuffer.isView(encoded)) return Buffer.from(encoded.buffer, encoded.byteOffset, encoded.byteLength)
  const got = encoded === null ? 'null' : typeof encoded
  throw new DeimosError(
    'CONFIG_INVALID',
    `The schema backend of "${topic}" must give bytes from ${method}, not ${got}.`,
  )
}

function located(error: unknown, index: number, total: number): unknown {
  if (total === 1 || !isDeimosError(error) || error.retriable) return error
  return new DeimosError(error.code, `Message ${index} of the list: ${error.message} None was published.`, {
    cause: error,
  })
}
