import { Pending } from '../async/pending.js'
import type { OpenTransaction } from '../database/open-transaction.js'
import { DeimosError, messageOf, toError } from '../errors.js'
import type { EncodedMessage } from '../kafka/messages.js'
import type { Runtime } from '../runtime.js'
import { Buffers } from './buffers.js'
import { KafkaBackend } from './kafka-backend.js'
import { Losses } from './losses.js'
import type { BackendChoice, BackendName, Priority, PublishBackend } from './publish-backend.js'
import { TestBackend } from './test-backend.js'
import { Undelivered } from './undelivered.js'

/** The publish backends of one instance, and the rule that ties a publish to its transaction. */
export class Backends {
  readonly kafka: KafkaBackend
  readonly test = new TestBackend()
  /** Set by the test helpers, to take the place of any choice. */
  override: ((choice: BackendChoice) => BackendChoice) | undefined
  /** Run first on `close`. */
  readonly closers: (() => Promise<void>)[] = []
  readonly #usual: BackendChoice
  readonly #undelivered: Undelivered
  readonly #buffers: Buffers
  readonly #named: Record<BackendName, PublishBackend>
  /** Those besides Kafka and its buffers that have something to flush or close. */
  readonly #used = new Set<PublishBackend>()
  readonly #sending = new Pending()
  readonly #losses = new Losses('committed')

  constructor(runtime: Runtime, outbox: PublishBackend) {
    this.kafka = new KafkaBackend(runtime)
    this.#usual = runtime.settings.producers.backend
    this.#undelivered = new Undelivered(runtime)
    this.#buffers = new Buffers(runtime, this.kafka, this.#undelivered, this.#sending)
    this.#named = { kafka: this.kafka, 'kafka-async': this.#buffers.byPriority.low, outbox, test: this.test }
  }

  /** Whether the `test` backend stands in for Kafka. */
  get isTesting(): boolean {
    return this.resolve('kafka') === 'test' || this.resolve(this.#usual) === 'test'
  }

  /** The choice that is in force. */
  resolve(choice: BackendChoice): BackendChoice {
    return this.override?.(choice) ?? choice
  }

  /** Takes a resolved choice. A priority counts only for messages that go straight to Kafka. */
  get(choice: BackendChoice, priority?: Priority): PublishBackend {
    if (choice === 'kafka' || choice === 'kafka-async') {
      return priority ? this.#buffers.byPriority[priority] : this.#named[choice]
    }
    const backend = typeof choice === 'string' ? this.#named[choice] : choice
    if (backend.flush || backend.close) this.#used.add(backend)
    return backend
  }

  async publishTo(
    backend: PublishBackend,
    messages: readonly EncodedMessage[],
    transaction?: OpenTransaction,
  ): Promise<void> {
    if (!transaction) await backend.publish(messages)
    else if (backend.publishInTransaction) await backend.publishInTransaction(messages, transaction)
    else transaction.afterCommit(() => this.publishCommitted(backend, messages, transaction.beforeCommit !== undefined))
  }

  /**
   * For messages whose transaction has committed: a failure must not read as if it had not. Nobody awaits those of a
   * transaction that the app commits itself, so the next flush reports them.
   */
  publishCommitted(backend: PublishBackend, messages: readonly EncodedMessage[], isAwaited = true): Promise<void> {
    return this.#sending.add(this.#publishOrReport(backend, messages, isAwaited))
  }

  async flush(): Promise<void> {
    await this.#sending.settled()
    // The buffers come first, as `onUndelivered` may pass their messages on to another backend.
    await each(this.#buffers.all, (buffer) => buffer.flush()).finally(() =>
      each(this.#used, (backend) => backend.flush?.()),
    )
    await this.#losses.report()
  }

  /** Follows a flush. */
  async close(): Promise<void> {
    await each(this.closers, (close) => close())
    await each([this.kafka, ...this.#used], (backend) => backend.close?.()).finally(() => this.#used.clear())
  }

  async #publishOrReport(
    backend: PublishBackend,
    messages: readonly EncodedMessage[],
    isAwaited: boolean,
  ): Promise<void> {
    try {
      await backend.publish(messages)
    } catch (cause) {
      const untaken = await this.#undelivered.report(messages, cause)
      if (!isAwaited) this.#losses.add(untaken.length, toError(cause))
      throw new DeimosError(
        'COMMITTED_BUT_UNSENT',
        `The transaction committed, but its direct publish failed: ${messageOf(cause)} ` +
          'Do not run it again; the outbox backend closes this gap.',
        { cause },
      )
    }
  }
}

/** One that fails does not keep the others from their turn. */
async function each<T>(items: Iterable<T>, action: (item: T) => Promise<void> | undefined): Promise<void> {
  const results = await Promise.allSettled([...items].map(async (item) => action(item)))
  for (const result of results) if (result.status === 'rejected') throw result.reason
}
