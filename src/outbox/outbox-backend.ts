import { Pending } from '../async/pending.js'
import type { PublishBackend } from '../backends/publish-backend.js'
import type { OpenTransaction } from '../database/open-transaction.js'
import { DeimosError } from '../errors.js'
import type { EncodedMessage } from '../kafka/messages.js'
import type { Runtime } from '../runtime.js'
import { CommitOrder } from './commit-order.js'
import type { Notifier } from './notifier.js'
import { chunksOf, insertMessages } from './sql/insert-messages.js'

interface Group {
  calls: (readonly EncodedMessage[])[]
  written: Promise<void>
}

/** Stores messages as rows for the relay. It never contacts Kafka. */
export class OutboxBackend implements PublishBackend {
  readonly #runtime: Runtime
  readonly #notifier: Notifier
  readonly #orders = new WeakMap<OpenTransaction, CommitOrder>()
  readonly #writes = new Pending()
  /** Calls with no transaction that wait for the write before them. They share a commit, and keep their order. */
  #next: Group | undefined

  constructor(runtime: Runtime, notifier: Notifier) {
    this.#runtime = runtime
    this.#notifier = notifier
  }

  async publish(messages: readonly EncodedMessage[]): Promise<void> {
    if (this.#runtime.settings.outbox.requireTransaction) {
      throw new DeimosError(
        'TRANSACTION_REQUIRED',
        'This publish is in no transaction, and "outbox.requireTransaction" is on. ' +
          'Wrap it in deimos.transaction, or pass the "transaction" option.',
      )
    }
    this.#next ??= this.#group()
    this.#next.calls.push(messages)
    return this.#next.written
  }

  async publishInTransaction(messages: readonly EncodedMessage[], transaction: OpenTransaction): Promise<void> {
    const order = this.#orders.get(transaction) ?? new CommitOrder(transaction)
    this.#orders.set(transaction, order)
    transaction.afterCommit(() => this.#notifier.committed(messages))
    // Queued together, so that no later call comes between them. If one fails, the transaction can only roll back.
    const inserts = chunksOf(messages).map(async (chunk) => order.inserted(await insertMessages(transaction, chunk)))
    await Promise.all(inserts)
  }

  async flush(): Promise<void> {
    await this.#writes.settled()
    await this.#notifier.flush()
  }

  #group(): Group {
    const calls: Group['calls'] = []
    const written = this.#writes.settled().then(() => {
      this.#next = undefined
      return this.#write(calls.flat())
    })
    return { calls, written: this.#writes.add(written) }
  }

  async #write(messages: EncodedMessage[]): Promise<void> {
    const { database } = this.#runtime
    const chunks = chunksOf(messages)
    if (chunks.length === 1) await insertMessages(database, messages)
    else {
      await database.transaction(async (transaction) => {
        for (const chunk of chunks) await insertMessages(transaction, chunk)
      })
    }
    this.#notifier.committed(messages)
  }
}
