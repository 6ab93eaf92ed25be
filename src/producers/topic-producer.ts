import type { Pending } from '../async/pending.js'
import type { Backends } from '../backends/backends.js'
import type { BackendChoice, Priority, PublishBackend } from '../backends/publish-backend.js'
import { isPlainObject } from '../config/plain-object.js'
import type { OpenTransaction } from '../database/open-transaction.js'
import { toError } from '../errors.js'
import type { EncodedMessage } from '../kafka/messages.js'
import type { Runtime } from '../runtime.js'
import type { Codec, CodecTarget } from '../schema-backends/schema-backend.js'
import { CALL_OPTIONS, checkBackend, checkNames, listOf, MESSAGE_FIELDS, PUBLISH_OPTIONS } from './call-options.js'
import type { CallOrder, Lane } from './call-order.js'
import { type Interceptor, intercept, type PublishCall } from './interceptors.js'
import { MessageEncoder } from './message-encoder.js'
import type { CallOptions, OutgoingMessage, PublishOptions } from './outgoing-message.js'
import type { Producer } from './producer.js'
import type { ProducerSettings } from './producer-options.js'
import type { ProducerScopes } from './producer-scopes.js'

export interface ProducerContext {
  runtime: Runtime
  backends: Backends
  scopes: ProducerScopes
  interceptors: readonly Interceptor[]
  /** Calls that a flush waits for. */
  calls: Pending
  order: CallOrder
  sources: WeakMap<EncodedMessage, MessageSource>
}

export interface MessageSource {
  producer: TopicProducer
  /** Only an event has one. */
  priority: Priority | undefined
}

/** Where one call goes, as decided when it was made. */
interface Route {
  backend: PublishBackend
  transaction: OpenTransaction | Promise<OpenTransaction> | undefined
  handle: object | undefined
  /** Set when test helpers may ask where the messages came from. */
  source: MessageSource | undefined
}

export class TopicProducer<Payload = unknown> implements Producer<Payload> {
  readonly name: string
  readonly topic: string
  readonly settings: ProducerSettings
  readonly target: CodecTarget
  readonly codec: Codec
  readonly encoder: MessageEncoder
  /** Set on the producer of an event, whose payloads are `{ type, event_time, body }`. */
  eventType: string | undefined
  readonly #context: ProducerContext

  constructor(context: ProducerContext, settings: ProducerSettings, topic: string) {
    const { schemas, settings: config } = context.runtime
    const schemaBackend = schemas.get(settings.schemaBackend)
    this.#context = context
    this.name = settings.name
    this.topic = topic
    this.settings = settings
    this.target = { topic, schema: settings.schema, key: settings.key }
    this.codec = schemaBackend.codec(this.target)
    const isValidated = schemaBackend === schemas.get('json') && settings.schema && typeof settings.schema !== 'string'
    const asWritten = isValidated ? schemaBackend.codec({ ...this.target, schema: undefined }) : undefined
    this.encoder = new MessageEncoder(settings, topic, this.codec, config.kafka.maxMessageBytes, asWritten)
  }

  /** By its options, the config or the current scope. */
  get disabled(): boolean {
    const { disabled } = this.#context.runtime.settings.producers
    if (this.settings.disabled || disabled === true) return true
    return (disabled !== false && disabled.includes(this.name)) || this.#context.scopes.disables(this.name)
  }

  /** The backend of a call that names none. */
  get backend(): BackendChoice {
    return this.settings.backend ?? this.#context.runtime.settings.producers.backend
  }

  publish(payload: Payload, options?: PublishOptions): Promise<void> {
    return this.publishList([payload], options)
  }

  tombstone(key: unknown, options?: Omit<PublishOptions, 'key'>): Promise<void> {
    return this.publishList([null as Payload], { ...options, key })
  }

  // These stay async: a promise of their own lets Node report a failed call that nobody awaits.
  async publishList(payloads: readonly Payload[], options: PublishOptions = {}): Promise<void> {
    checkNames(options, PUBLISH_OPTIONS)
    const { key, headers, partitionKey, partition, timestamp } = options
    const messages = listOf(payloads).map((payload) => ({ payload, key, headers, partitionKey, partition, timestamp }))
    await this.#begin(messages, options, undefined)
  }

  async publishMessages(
    messages: readonly OutgoingMessage<Payload>[],
    options: CallOptions = {},
    priority?: Priority,
  ): Promise<void> {
    checkNames(options, CALL_OPTIONS)
    const copies = listOf(messages).map((message) => {
      checkNames(message, MESSAGE_FIELDS)
      return { ...message }
    })
    await this.#begin(copies, options, priority)
  }

  #begin(messages: OutgoingMessage[], options: CallOptions, priority: Priority | undefined): Promise<void> | undefined {
    const { runtime, backends, scopes, calls } = this.#context
    const named = options.backend === undefined ? undefined : checkBackend(options.backend)
    if (messages.length === 0 || this.disabled) return undefined
    const transaction = runtime.transactions.find(options.transaction)
    if (transaction instanceof Promise) transaction.catch(() => {})
    const choice = named ?? this.backend
    const resolved = backends.resolve(choice)
    const diversion = named ? undefined : scopes.diversion
    const diverted = diversion?.insteadOf(resolved, transaction !== undefined)
    const call = this.#call(
      { producer: this.name, topic: this.topic, backend: diverted ? 'kafka' : labelOf(choice, priority), messages },
      {
        backend: diverted ?? backends.get(resolved, priority),
        transaction,
        handle: options.transaction,
        source: resolved === 'test' || backends.override ? { producer: this, priority } : undefined,
      },
    )
    if (diverted) diversion?.calls.add(call)
    if (transaction && !(transaction instanceof Promise)) transaction.pending.add(call)
    return calls.add(call)
  }

  async #call(call: PublishCall, route: Route): Promise<void> {
    const { runtime, interceptors } = this.#context
    const own = this.settings.interceptors
    try {
      if (interceptors.length === 0 && own.length === 0) return await this.#publish(call, route)
      // Interceptors may add headers, and the caller's object may be shared or frozen.
      for (const message of call.messages) if (isPlainObject(message.headers)) message.headers = { ...message.headers }
      await intercept([...interceptors, ...own], call, async () => this.#publish(call, route))
    } catch (error) {
      const { producer, topic, backend, messages } = call
      runtime.instruments.emit('producer.failed', {
        producer,
        topic,
        backend,
        count: messages.length,
        error: toError(error),
      })
      throw error
    }
  }

  #publish(call: PublishCall, route: Route): Promise<void> {
    const { order, runtime } = this.#context
    const began = runtime.instruments.listens('producer.published') ? performance.now() : undefined
    const encoded = this.encoder.encodeAll(call.messages)
    const { transaction } = route
    const waits = encoded instanceof Promise || transaction instanceof Promise
    if (!waits && (order.isIdle || !order.isBusy(this.#lanesOf(route)))) {
      return this.#handOver(call, route, encoded, transaction, began)
    }
    return order.inTurn(this.#lanesOf(route), Promise.all([encoded, transaction]), (ready) =>
      this.#handOver(call, route, ...ready, began),
    )
  }

  #lanesOf({ transaction, handle }: Route): Lane[] {
    if (!transaction) return [this.topic]
    return [handle, transaction instanceof Promise ? undefined : transaction].filter((lane) => lane !== undefined)
  }

  #handOver(
    call: PublishCall,
    { backend, source }: Route,
    messages: EncodedMessage[],
    transaction: OpenTransaction | undefined,
    began: number | undefined,
  ): Promise<void> {
    const { backends, sources, runtime } = this.#context
    if (messages.length === 0) return Promise.resolve()
    if (source) for (const message of messages) sources.set(message, source)
    const handedOver = backends.publishTo(backend, messages, transaction)
    if (began === undefined) return handedOver
    return handedOver.then(() => {
      const originals = call.messages.map(({ payload, key }) => ({ payload, key: key ?? this.encoder.keyOf(payload) }))
      const durationMs = performance.now() - began
      const { producer, topic } = call
      runtime.instruments.emit('producer.published', {
        producer,
        topic,
        backend: call.backend,
        messages,
        originals,
        durationMs,
      })
    })
  }
}

function labelOf(choice: BackendChoice, priority: Priority | undefined): string {
  if (typeof choice !== 'string') return 'custom'
  if (!priority || (choice !== 'kafka' && choice !== 'kafka-async')) return choice
  return priority === 'essential' ? 'kafka' : 'kafka-async'
}
