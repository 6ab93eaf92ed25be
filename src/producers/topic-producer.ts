import type { Pending } from '../async/pending.js'
import type { Backends } from '../backends/backends.js'
import type { BackendChoice } from '../backends/publish-backend.js'
import { parseOptions, unknownOptions } from '../config/parse-options.js'
import { backendOption } from '../config/producers-config.js'
import type { OpenTransaction } from '../database/open-transaction.js'
import { DeimosError, toError } from '../errors.js'
import type { EncodedMessage } from '../kafka/messages.js'
import type { Runtime } from '../runtime.js'
import type { Codec, CodecTarget } from '../schema-backends/schema-backend.js'
import { type Interceptor, intercept, type PublishCall } from './interceptors.js'
import { MessageEncoder } from './message-encoder.js'
import type { CallOptions, OutgoingMessage, PublishOptions } from './outgoing-message.js'
import type { Producer } from './producer.js'
import type { ProducerSettings } from './producer-options.js'
import type { ProducerScopes } from './producer-scopes.js'

const MESSAGE_OPTIONS = ['key', 'headers', 'partitionKey', 'partition', 'timestamp']
const CALL_OPTIONS = ['transaction', 'backend']
const PUBLISH_OPTIONS = [...MESSAGE_OPTIONS, ...CALL_OPTIONS]
const MESSAGE_FIELDS = ['payload', ...MESSAGE_OPTIONS]

export interface ProducerContext {
  runtime: Runtime
  backends: Backends
  scopes: ProducerScopes
  interceptors: readonly Interceptor[]
  /** Calls that a flush waits for. */
  calls: Pending
}

type Found = OpenTransaction | Promise<OpenTransaction> | undefined

export class TopicProducer<Payload = unknown> implements Producer<Payload> {
  readonly name: string
  readonly topic: string
  readonly settings: ProducerSettings
  readonly target: CodecTarget
  readonly codec: Codec
  readonly encoder: MessageEncoder
  readonly #context: ProducerContext
  /** The latest call that had to wait before it reached its backend; later ones queue behind it. */
  #waiting: Promise<unknown> | undefined

  constructor(context: ProducerContext, settings: ProducerSettings, topic: string) {
    const { schemas, settings: config } = context.runtime
    this.#context = context
    this.name = settings.name
    this.topic = topic
    this.settings = settings
    this.target = { topic, schema: settings.schema, key: settings.key }
    this.codec = schemas.get(settings.schemaBackend).codec(this.target)
    this.encoder = new MessageEncoder(settings, topic, this.codec, config.kafka.maxMessageBytes)
  }

  /** By its options, the config or the current scope. */
  get disabled(): boolean {
    const { disabled } = this.#context.runtime.settings.producers
    if (this.settings.disabled || disabled === true) return true
    return (disabled !== false && disabled.includes(this.name)) || this.#context.scopes.disables(this.name)
  }

  /** The backend of a call that names none. */
  get backend(): BackendChoice {
    return this.#context.scopes.backend ?? this.settings.backend ?? this.#context.runtime.settings.producers.backend
  }

  publish(payload: Payload, options?: PublishOptions): Promise<void> {
    return this.publishList([payload], options)
  }

  tombstone(key: unknown, options?: Omit<PublishOptions, 'key'>): Promise<void> {
    return this.publishList([null as Payload], { ...options, key })
  }

  async publishList(payloads: readonly Payload[], options: PublishOptions = {}): Promise<void> {
    checkNames(options, PUBLISH_OPTIONS)
    const { key, headers, partitionKey, partition, timestamp } = options
    const messages = listOf(payloads).map((payload) => ({ payload, key, headers, partitionKey, partition, timestamp }))
    return this.#begin(messages, options)
  }

  async publishMessages(messages: readonly OutgoingMessage<Payload>[], options: CallOptions = {}): Promise<void> {
    checkNames(options, CALL_OPTIONS)
    for (const message of listOf(messages)) checkNames(message, MESSAGE_FIELDS)
    // Interceptors may change them.
    return this.#begin(
      messages.map((message) => ({ ...message })),
      options,
    )
  }

  #begin(messages: OutgoingMessage[], options: CallOptions): Promise<void> | undefined {
    if (messages.length === 0 || this.disabled) return undefined
    const backend = options.backend ? parseOptions(backendOption, options.backend, '"backend" option') : this.backend
    const found = this.#context.runtime.transactions.find(options.transaction)
    if (found instanceof Promise) found.catch(() => {})
    const call = this.#context.calls.add(this.#call(messages, backend, found))
    return found && !(found instanceof Promise) ? found.pending.add(call) : call
  }

  async #call(messages: OutgoingMessage[], choice: BackendChoice, found: Found): Promise<void> {
    const { instruments } = this.#context.runtime
    const { name: producer, topic } = this
    const backend = typeof choice === 'string' ? choice : 'custom'
    const call: PublishCall = { producer, topic, backend, messages }
    const began = performance.now()
    const publish = async (): Promise<void> => {
      const encoded = await this.#inTurn(call.messages, choice, found)
      if (!instruments.listens('producer.published')) return
      const originals = call.messages.map(({ payload, key }) => ({ payload, key: key ?? this.encoder.keyOf(payload) }))
      const durationMs = performance.now() - began
      instruments.emit('producer.published', { producer, topic, backend, messages: encoded, originals, durationMs })
    }
    try {
      await intercept(this.#context.interceptors, call, () => intercept(this.settings.interceptors, call, publish))
    } catch (error) {
      instruments.emit('producer.failed', { producer, topic, backend, count: messages.length, error: toError(error) })
      throw error
    }
  }

  /** Reaches the backend in call order, also when an earlier call is still waiting for a schema id. */
  async #inTurn(messages: OutgoingMessage[], choice: BackendChoice, found: Found): Promise<EncodedMessage[]> {
    let encoded = this.encoder.encodeAll(messages)
    let transaction = found
    if (encoded instanceof Promise || transaction instanceof Promise || this.#waiting) {
      const ready = Promise.all([encoded, transaction, this.#waiting])
      const turn = Promise.allSettled([ready, this.#waiting])
      this.#waiting = turn
      void turn.then(() => {
        if (this.#waiting === turn) this.#waiting = undefined
      })
      ;[encoded, transaction] = await ready
    }
    if (encoded.length > 0) await this.#context.backends.publish(choice, encoded, transaction)
    return encoded
  }
}

function listOf<T>(list: readonly T[]): readonly T[] {
  if (Array.isArray(list)) return list
  throw new DeimosError('ARGUMENT_INVALID', 'Expected an array of messages. For a single one, call publish.')
}

function checkNames(given: object, known: string[]): void {
  if (typeof given !== 'object' || given === null) {
    throw new DeimosError('ARGUMENT_INVALID', `Cannot publish: expected an object with any of ${known.join(', ')}.`)
  }
  for (const name in given) {
    if (!known.includes(name))
      throw new DeimosError('ARGUMENT_INVALID', `Cannot publish: ${unknownOptions([name], known)}`)
  }
}
