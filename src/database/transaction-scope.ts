import { Pending } from '../async/pending.js'
import { Semaphore } from '../async/semaphore.js'
import { transactionEnded, transactionRolledBack } from './database-errors.js'
import type { OpenTransaction } from './open-transaction.js'

/** The work of one call of `deimos.transaction`: a whole transaction, or a savepoint in its parent's. */
export class TransactionScope {
  /** The adapter's own: a pg client, an EntityManager. */
  readonly handle: unknown
  readonly #transaction: OpenTransaction
  readonly #parent: TransactionScope | undefined
  /** Savepoints on one connection cannot overlap. */
  readonly #turns = new Semaphore(1)
  readonly #nested = new Pending()
  #ended = false
  #joins = 0
  /** Whether a savepoint may have undone a publish that was not its own. */
  #spoiled = false

  constructor(handle: unknown, transaction: OpenTransaction, parent: TransactionScope | undefined) {
    this.handle = handle
    this.#transaction = transaction
    this.#parent = parent
  }

  get ended(): boolean {
    return this.#ended
  }

  /** Settles only once all that the work began in the transaction has landed. */
  async run<T>(work: () => T | Promise<T>): Promise<T> {
    // Earlier publishes are left out: an interceptor of one may be what began this savepoint.
    const publishes = this.#transaction.pending.fromNow()
    let result: T
    try {
      result = await work()
    } catch (error) {
      this.#ended = true
      // A whole transaction need not wait for its savepoints, as its rollback undoes them too.
      if (this.#parent) await this.#nested.settled()
      await publishes()
      throw error
    }
    this.#ended = true
    if (this.#nested.size > 0) await this.#nested.settled()
    const errors = await publishes()
    if (errors.length > 0) throw errors[0]
    if (!this.#spoiled) return result
    throw transactionRolledBack(
      'a nested transaction failed while a publish outside it was under way, and may have undone that publish',
      'Await each of them before you start the other.',
    )
  }

  /** For a publish that is made in this scope. */
  join(): OpenTransaction {
    if (this.#ended) throw transactionEnded()
    this.#joins++
    return this.#transaction
  }

  /** Runs savepoints one at a time. */
  nest<T>(savepoint: () => Promise<T>): Promise<T> {
    const turn = this.#turns.run(async () => {
      const wasPublishing = this.#transaction.pending.size > 0
      const joins = this.#joinsSoFar()
      try {
        return await savepoint()
      } catch (error) {
        this.#spoiled ||= wasPublishing || this.#joinsSoFar() > joins
        throw error
      }
    })
    return this.#nested.add(turn)
  }

  #joinsSoFar(): number {
    return this.#joins + (this.#parent ? this.#parent.#joinsSoFar() : 0)
  }
}
