import { DeimosError, isDeimosError } from '../errors.js'
import { sizeAlone } from '../kafka/message-size.js'
import type { EncodedMessage } from '../kafka/messages.js'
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

  constructor(settings: ProducerSettings, topic: string, codec: Codec, maxBytes: number) {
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
    let { payload } = message
    if (payload === undefined) {
      throw new DeimosError('PAYLOAD_INVALID', 'The payload is undefined. To delete a key, call tombstone(key).')
    }
    let key = message.key ?? this.keyOf(payload)
    if (key === undefined && payload !== null && typeof this.#settings.key === 'object' && this.#codec.coerce) {
      // The key may be a field that gets a default or is filled in, and then the payload must hold the same value.
      const whole = this.#codec.coerce(payload)
      if (!(whole instanceof Promise)) payload = whole
      else whole.catch(() => {})
      key = this.keyOf(payload)
    }
    this.#checkKey(key, payload)
    const value = payload === null ? null : this.#codec.encode(payload)
    if (value instanceof Promise) return value.then((bytes) => this.#withKey(message, key, bytes))
    return this.#withKey(message, key, value)
  }

  #withKey(message: OutgoingMessage, key: unknown, value: Buffer | null): EncodedMessage | Promise<EncodedMessage> {
    const bytes = key === undefined ? null : this.#codec.encodeKey(key)
    return bytes instanceof Promise
      ? bytes.then((each) => this.#finish(message, each, value))
      : this.#finish(message, bytes, value)
  }

  #finish(message: OutgoingMessage, key: Buffer | null, value: Buffer | null): EncodedMessage {
    const { partitionKey } = this.#settings
    const asksHook = partitionKey && message.partitionKey === undefined
    const options = asksHook
      ? { ...message, partitionKey: partitionKey(message.payload, message.key ?? this.keyOf(message.payload)) }
      : message
    const encoded = envelope(this.#topic, key, value, options)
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

function located(error: unknown, index: number, total: number): unknown {
  if (total === 1 || !isDeimosError(error) || error.retriable) return error
  return new DeimosError(error.code, `Message ${index} of the list: ${error.message} None was published.`, {
    cause: error,
  })
}
