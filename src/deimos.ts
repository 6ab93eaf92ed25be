import type { PoolClient } from 'pg'
import type { CheckpointStore } from './checkpoints/checkpoint-store.js'
import { type DeimosConfig, parseConfig } from './config/config.js'
import { describeConfig } from './config/describe-config.js'
import type { Consumer, ConsumerOptions } from './consumers/consumers.js'
import type { DeadLetters } from './consumers/dead-letters/dead-letters.js'
import type { InspectedMessage } from './consumers/inspect.js'
import type { Reader, ReaderOptions } from './consumers/reader/reader.js'
import type { TailOptions } from './consumers/tail.js'
import { migrate } from './database/migrate.js'
import { type DomainEvent, defineEvent } from './events/event.js'
import { addEventConsumer, type EventConsumerOptions } from './events/event-consumer.js'
import type { EventOptions } from './events/event-options.js'
import type { Role } from './executor/worker.js'
import { Features } from './features.js'
import type { Health } from './health/health.js'
import type { InstrumentationEvents } from './instrumentation/events.js'
import { INTERNALS, type Internals } from './internals.js'
import { Lifecycle, type StartOptions } from './lifecycle.js'
import { Observers } from './observing/observers.js'
import type { ParkedRows } from './outbox/parked-rows.js'
import type { Poller, PollerOptions } from './poller/pollers.js'
import type { KafkaTransaction, KafkaTransactionOptions } from './producers/kafka-transactions.js'
import type { Producer } from './producers/producer.js'
import type { ProducerOptions } from './producers/producer-options.js'
import type { InputOf, OutputOf, TypedSchema, UnlessTyped } from './schema-types.js'
import { readStatus, type Status } from './status.js'
import { partitionCount } from './topics/partition-count.js'
import { syncTopics, type TopicReport } from './topics/sync-topics.js'

/** One app's link between PostgreSQL and Kafka. It connects to neither until it has to. */
export class Deimos<Tx = PoolClient> {
  readonly #internals: Internals
  readonly #lifecycle: Lifecycle

  constructor(config: DeimosConfig<Tx> = {}) {
    const features = new Features(parseConfig(config), (worker, error) => void this.#lifecycle.fail(worker, error))
    this.#internals = Object.assign(features, { observers: new Observers(features) })
    this.#lifecycle = new Lifecycle(this.#internals)
    Object.defineProperty(this, INTERNALS, { value: this.#internals })
  }

  /** The config with its defaults, as plain data with secrets hidden. */
  get config(): Record<string, unknown> {
    return describeConfig(this.#internals.runtime.settings) as Record<string, unknown>
  }

  /** The outbox rows that the broker would not take. */
  get parkedRows(): ParkedRows {
    return this.#internals.outbox.parked
  }

  /** The messages that consumers gave up on. */
  get deadLetters(): DeadLetters {
    return this.#internals.consumers.deadLetters
  }

  /** The records and stored failures of consumers with the `checkpoint` option. */
  get checkpoints(): CheckpointStore {
    return this.#internals.checkpoints
  }

  /** The payload's type follows from a validator, or from a name once `deimos generate types` has run. */
  producer<Schema extends TypedSchema>(
    options: ProducerOptions<InputOf<Schema>> & { schema: Schema },
  ): Producer<InputOf<Schema>>
  producer<Payload = unknown, const Schema = unknown>(
    options: ProducerOptions<Payload> & UnlessTyped<Schema>,
  ): Producer<Payload>
  producer(options: ProducerOptions<never>): Producer<never> {
    return this.#internals.producers.add(options)
  }

  /** Declares a consumer, which `start` runs. */
  consumer<Schema extends TypedSchema>(options: ConsumerOptions<OutputOf<Schema>> & { schema: Schema }): Consumer
  consumer<Payload = unknown, const Schema = unknown>(options: ConsumerOptions<Payload> & UnlessTyped<Schema>): Consumer
  consumer(options: ConsumerOptions<never>): Consumer {
    return this.#internals.consumers.add(options)
  }

  /** A member of a group whose caller pulls the messages. */
  reader<Schema extends TypedSchema>(options: ReaderOptions & { schema: Schema }): Reader<OutputOf<Schema>>
  reader<Payload = unknown>(options: ReaderOptions): Reader<Payload>
  reader(options: ReaderOptions): Reader {
    return this.#internals.consumers.reader(options)
  }

  /** A topic's last messages across its partitions, oldest first. It touches no group. */
  tail<Payload = unknown>(topic: string, options?: TailOptions): Promise<InspectedMessage<Payload>[]> {
    return this.#internals.consumers.tail(topic, options) as Promise<InspectedMessage<Payload>[]>
  }

  /** The same, and then each new message until the signal or a stop. */
  follow<Payload = unknown>(topic: string, options?: TailOptions): AsyncIterable<InspectedMessage<Payload>> {
    return this.#internals.consumers.follow(topic, options) as AsyncIterable<InspectedMessage<Payload>>
  }

  /** Defines an event, which is sent as `{ type, event_time, body }`. */
  event<Schema extends TypedSchema>(
    options: EventOptions<InputOf<Schema>> & { schema: Schema },
  ): DomainEvent<InputOf<Schema>, OutputOf<Schema>>
  event<Body = unknown, const Schema = unknown>(options: EventOptions<Body> & UnlessTyped<Schema>): DomainEvent<Body>
  event(options: EventOptions<never>): DomainEvent<never, unknown> {
    return defineEvent(this.#internals.producers, options)
  }

  /** Declares a consumer that routes each event to the handler of its type. */
  eventConsumer(options: EventConsumerOptions): Consumer {
    return addEventConsumer(this.#internals, options)
  }

  /** Declares a poller on plain SQL, which `start` runs. */
  poller<Row = Record<string, unknown>>(options: PollerOptions<Row>): Poller {
    return this.#internals.pollers.add(options)
  }

  /** Publishes inside the work join the transaction without being told. Inside another one it is a savepoint. */
  transaction<T>(work: (tx: Tx) => T | Promise<T>): Promise<T> {
    return this.#internals.runtime.transactions.run((handle) => work(handle as Tx))
  }

  /** Publishes inside the work reach `read_committed` consumers all together, or not at all. */
  kafkaTransaction<T>(work: (tx: KafkaTransaction) => T | Promise<T>, options?: KafkaTransactionOptions): Promise<T> {
    return this.#internals.producers.kafkaTransactions.run(work, options)
  }

  /** Inside the work, all producers, or those given, publish nothing. */
  withoutProducers<T>(work: () => T): T
  withoutProducers<T>(producers: readonly (string | { name: string })[], work: () => T): T
  withoutProducers<T>(first: (() => T) | readonly (string | { name: string })[], work?: () => T): T {
    const { scopes } = this.#internals.producers
    if (typeof first === 'function') return scopes.disabling(undefined, first)
    const names = first.map((each) => (typeof each === 'string' ? each : each.name))
    return scopes.disabling(names, work as () => T)
  }

  /** Resolves once all that was published so far has been handed over by its backend. */
  flush(): Promise<void> {
    return this.#internals.producers.flush()
  }

  /** Asks the broker. The topic prefix is not added: pass `producer.topic`. */
  partitionCount(topic: string): Promise<number> {
    return partitionCount(this.#internals.runtime, topic)
  }

  /** Creates the declared topics that are missing, and reports how the others differ. */
  syncTopics(options?: { dryRun?: boolean }): Promise<TopicReport[]> {
    return syncTopics(this.#internals.runtime, options)
  }

  /** Creates or upgrades our tables, and gives the names of the migrations that it applied. */
  async migrate(): Promise<string[]> {
    const applied = await migrate(this.#internals.runtime.database)
    await this.#internals.pollers.migrate()
    return applied
  }

  /** Resolves once the workers run. By default all, the relay only if there is a database. */
  start(roles?: readonly Role[], options: StartOptions = {}): Promise<void> {
    return this.#lifecycle.start(roles, options)
  }

  /** Drains the workers, flushes, and closes what this instance opened. */
  stop(): Promise<void> {
    return this.#lifecycle.stop()
  }

  status(): Promise<Status> {
    return readStatus(this.#internals)
  }

  /** Whether this process's workers make progress, for an app's own probe. */
  health(): Health {
    return this.#internals.observers.health()
  }

  /** Gives a function that unsubscribes. A listener that throws is logged, and breaks nothing. */
  on<Name extends keyof InstrumentationEvents>(
    name: Name,
    listener: (event: InstrumentationEvents[Name]) => unknown,
  ): () => void {
    return this.#internals.runtime.instruments.on(name, listener)
  }
}
