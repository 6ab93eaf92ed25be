import type { PoolClient } from 'pg'
import { type DeimosConfig, parseConfig } from './config/config.js'
import { describeConfig } from './config/describe-config.js'
import type { Consumer, ConsumerOptions } from './consumers/consumers.js'
import { migrate } from './database/migrate.js'
import type { Role } from './executor/worker.js'
import { Features } from './features.js'
import type { InstrumentationEvents } from './instrumentation/events.js'
import { INTERNALS, type Internals } from './internals.js'
import { Lifecycle, type StartOptions } from './lifecycle.js'
import { Observers } from './observing/observers.js'
import type { ParkedRows } from './outbox/parked-rows.js'
import type { Poller, PollerOptions } from './poller/pollers.js'
import type { Producer } from './producers/producer.js'
import type { ProducerOptions } from './producers/producer-options.js'
import type { InputOf, OutputOf, TypedSchema } from './schema-types.js'
import { readStatus, type Status } from './status.js'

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

  /** The payload's type follows from a validator, or from a name once `deimos generate types` has run. */
  producer<Schema extends TypedSchema>(
    options: ProducerOptions<InputOf<Schema>> & { schema: Schema },
  ): Producer<InputOf<Schema>>
  producer<Payload = unknown>(options: ProducerOptions<Payload>): Producer<Payload>
  producer(options: ProducerOptions<never>): Producer<never> {
    return this.#internals.producers.add(options)
  }

  /** Declares a consumer, which `start` runs. */
  consumer<Schema extends TypedSchema>(options: ConsumerOptions<OutputOf<Schema>> & { schema: Schema }): Consumer
  consumer<Payload = unknown>(options: ConsumerOptions<Payload>): Consumer
  consumer(options: ConsumerOptions<never>): Consumer {
    return this.#internals.consumers.add(options)
  }

  /** Declares a poller on plain SQL, which `start` runs. */
  poller<Row = Record<string, unknown>>(options: PollerOptions<Row>): Poller {
    return this.#internals.pollers.add(options)
  }

  /** Publishes inside the work join the transaction without being told. Inside another one it is a savepoint. */
  transaction<T>(work: (tx: Tx) => T | Promise<T>): Promise<T> {
    return this.#internals.runtime.transactions.run((handle) => work(handle as Tx))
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

  /** Gives a function that unsubscribes. A listener that throws is logged, and breaks nothing. */
  on<Name extends keyof InstrumentationEvents>(
    name: Name,
    listener: (event: InstrumentationEvents[Name]) => unknown,
  ): () => void {
    return this.#internals.runtime.instruments.on(name, listener)
  }
}
