import { Pending } from '../async/pending.js'
import type { Backends } from '../backends/backends.js'
import { topicName } from '../config/option-types.js'
import { parseOptions } from '../config/parse-options.js'
import type { EncodedMessage } from '../kafka/messages.js'
import type { Runtime } from '../runtime.js'
import { CallOrder } from './call-order.js'
import type { Interceptor } from './interceptors.js'
import { KafkaTransactions } from './kafka-transactions.js'
import { type ProducerOptions, producerOptions } from './producer-options.js'
import { ProducerScopes } from './producer-scopes.js'
import { type MessageSource, type ProducerContext, TopicProducer } from './topic-producer.js'

/** The producers of one instance, and what they share. */
export class Producers implements ProducerContext {
  readonly runtime: Runtime
  readonly backends: Backends
  readonly scopes = new ProducerScopes()
  readonly calls = new Pending()
  readonly order = new CallOrder()
  /** Who sent each message that went to the `test` backend, or anywhere while `backends.override` was set. */
  readonly sources = new WeakMap<EncodedMessage, MessageSource>()
  readonly kafkaTransactions: KafkaTransactions
  /** Around every publish. Tracing puts its own first. */
  readonly interceptors: Interceptor[]
  readonly all: TopicProducer[] = []

  constructor(runtime: Runtime, backends: Backends) {
    this.runtime = runtime
    this.backends = backends
    this.kafkaTransactions = new KafkaTransactions(runtime, backends, this.scopes)
    this.interceptors = [...runtime.settings.producers.interceptors]
  }

  add<Payload>(options: ProducerOptions<Payload>): TopicProducer<Payload> {
    const subject = `producer "${options?.name ?? options?.topic}"`
    const settings = parseOptions(producerOptions, options, subject)
    const topic = parseOptions(topicName, this.runtime.settings.producers.topicPrefix + settings.topic, subject)
    const producer = new TopicProducer<Payload>(this, { ...settings, name: settings.name ?? settings.topic }, topic)
    this.all.push(producer)
    return producer
  }

  /** Waits for the calls made so far, whose callers get their errors, and then for the backends. */
  async flush(): Promise<void> {
    if (this.calls.size === 0) return this.backends.flush()
    // A call may be waiting for room in a user's own backend, which only a flush makes.
    const [early] = await Promise.allSettled([this.backends.flush(), this.calls.settled()])
    await this.backends.flush()
    if (early.status === 'rejected') throw early.reason
  }
}
