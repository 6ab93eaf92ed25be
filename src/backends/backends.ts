import { Pending } from '../async/pending.js'
import type { OpenTransaction } from '../database/open-transaction.js'
import { DeimosError, messageOf, toError } from '../errors.js'
import type { EncodedMessage } from '../kafka/messages.js'
import type { Runtime } from '../runtime.js'
import { KafkaBackend } from './kafka-backend.js'
import type { BackendChoice, BackendName, PublishBackend } from './publish-backend.js'
import { TestBackend } from './test-backend.js'
import { reportUndelivered } from './undelivered.js'

/** The publish backends of one instance, and the rule that ties a publish to its transaction. */
export class Backends {
  readonly kafka: KafkaBackend
  readonly test = new TestBackend()
  /** Set by the test helpers, to take the place of any choice. */
  override: ((choice: BackendChoice) => BackendChoice) | undefined
  readonly #runtime: Runtime
  readonly #named: Record<BackendName, PublishBackend>
  readonly #used = new Set<PublishBackend>()
  readonly #sending = new Pending()

  constructor(runtime: Runtime, outbox: PublishBackend) {
    this.#runtime = runtime
    this.kafka = new KafkaBackend(runtime)
    this.#named = { kafka: this.kafka, 'kafka-async': this.kafka, outbox, test: this.test }
  }

  async publish(
    choice: BackendChoice,
    messages: readonly EncodedMessage[],
    transaction: OpenTransaction | undefined,
  ): Promise<void> {
    const backend = this.#get(this.override?.(choice) ?? choice)
    if (!transaction) return backend.publish(messages)
    if (backend.publishInTransaction) return backend.publishInTransaction(messages, transaction)
    transaction.afterCommit(() => this.#sending.add(this.#publishCommitted(backend, messages)))
  }

  async flush(): Promise<void> {
    await this.#sending.settled()
    await this.#each((backend) => backend.flush?.())
  }

  /** Follows a flush. */
  async close(): Promise<void> {
    this.#used.add(this.kafka)
    await this.#each((backend) => backend.close?.()).finally(() => this.#used.clear())
  }

  #get(choice: BackendChoice): PublishBackend {
    const backend = typeof choice === 'string' ? this.#named[choice] : choice
    if (backend.flush || backend.close) this.#used.add(backend)
    return backend
  }

  /** One that fails does not keep the others from their turn. */
  async #each(action: (backend: PublishBackend) => Promise<void> | undefined): Promise<void> {
    const results = await Promise.allSettled([...this.#used].map(async (backend) => action(backend)))
    for (const result of results) if (result.status === 'rejected') throw result.reason
  }

  async #publishCommitted(backend: PublishBackend, messages: readonly EncodedMessage[]): Promise<void> {
    try {
      await backend.publish(messages)
    } catch (cause) {
      await reportUndelivered(this.#runtime, messages, toError(cause))
      throw new DeimosError(
        'COMMITTED_BUT_UNSENT',
        `The transaction committed, but its direct publish failed: ${messageOf(cause)} ` +
          'Do not run it again; the outbox backend closes this gap.',
        { cause },
      )
    }
  }
}
