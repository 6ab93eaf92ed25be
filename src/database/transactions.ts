import { AsyncLocalStorage } from 'node:async_hooks'
import type { ClientBase } from 'pg'
import { Pending } from '../async/pending.js'
import { DeimosError } from '../errors.js'
import type { DatabaseAdapter } from './adapter.js'
import { ConnectionWatch } from './connection-watch.js'
import { explainCommitError, transactionRolledBack } from './database-errors.js'
import type { OpenTransaction } from './open-transaction.js'
import { TransactionScope } from './transaction-scope.js'
import { whenIdle } from './when-idle.js'

type Work<T> = (handle: unknown, transaction: OpenTransaction) => T | Promise<T>

/** Runs transactions, and finds the one that a publish belongs to. */
export class Transactions {
  readonly #adapter: DatabaseAdapter | undefined
  readonly #scope = new AsyncLocalStorage<TransactionScope | undefined>()
  readonly #watches = new WeakMap<ClientBase, ConnectionWatch>()
  readonly #running = new Pending()

  constructor(adapter: DatabaseAdapter | undefined) {
    this.#adapter = adapter
  }

  /** `handle` is the adapter's own: a pg client, an EntityManager. Inside another transaction this is a savepoint. */
  async run<T>(work: Work<T>): Promise<T> {
    const adapter = this.#adapter
    if (!adapter) throw databaseMissing()
    const parent = this.#scope.getStore()
    if (parent && !parent.ended) return await parent.nest(() => this.#bracket(adapter, work, parent))
    return await this.#running.add(this.#bracket(adapter, work, undefined))
  }

  /** Waits for the transactions begun so far, unless the caller is in one. Their errors go to their own callers. */
  async settled(): Promise<void> {
    if (this.#scope.getStore()?.ended !== false) await this.#running.settled()
  }

  /** The transaction of a handle, or else of the enclosing `run`, if there is one. */
  find(handle?: unknown): OpenTransaction | Promise<OpenTransaction> | undefined {
    const scope = this.#scope.getStore()
    if (handle === undefined || handle === scope?.handle) return scope?.join()
    const watch = this.#watchOf(handle)
    return watch instanceof Promise ? watch.then((each) => each.transaction()) : watch.transaction()
  }

  /** For work that outlives the caller's transaction by design. */
  outside<T>(work: () => T): T {
    return this.#scope.getStore() ? this.#scope.run(undefined, work) : work()
  }

  /** Runs the work between the adapter's begin and its end, and checks what became of it. */
  async #bracket<T>(adapter: DatabaseAdapter, work: Work<T>, parent: TransactionScope | undefined): Promise<T> {
    let committing: OpenTransaction | undefined
    let checkRollback: (() => void) | undefined
    const inside = async (handle: unknown): Promise<T> => {
      const client = await this.#clientOf(handle)
      const watch = this.#watch(client)
      const transaction = await watch.transaction()
      if (!parent) transaction.beforeCommit = new Map()
      const scope = new TransactionScope(handle, transaction, parent)
      try {
        const result = await scope.run(() => this.#scope.run(scope, work, handle, transaction))
        if (await whenIdle(client, () => watch.failed)) throw statementFailed()
        if (parent) return result
        if (!transaction.outcome) for (const action of transaction.beforeCommit?.values() ?? []) await action()
        committing = transaction
        return result
      } catch (error) {
        checkRollback = transaction.expectRollback(parent ? 'savepoint' : 'whole')
        throw error
      }
    }
    const result = await adapter.transaction(inside, parent?.handle).catch((error) => {
      checkRollback?.()
      throw committing && committing.outcome !== 'committed' ? explainCommitError(error) : error
    })
    if (parent) return result
    if (committing?.outcome !== 'committed') throw statementFailed()
    await Promise.all(committing.delivered)
    return result
  }

  #watchOf(handle: unknown): ConnectionWatch | Promise<ConnectionWatch> {
    const client = this.#clientOf(handle)
    return client instanceof Promise ? client.then((each) => this.#watch(each)) : this.#watch(client)
  }

  #watch(client: ClientBase): ConnectionWatch {
    let watch = this.#watches.get(client)
    if (!watch) {
      watch = new ConnectionWatch(client)
      this.#watches.set(client, watch)
    }
    return watch
  }

  #clientOf(handle: unknown): ClientBase | Promise<ClientBase> {
    const client = this.#adapter?.clientOf(handle)
    if (client) return client
    if (typeof (handle as ClientBase | null)?.escapeLiteral === 'function') return handle as ClientBase
    throw new DeimosError(
      'ARGUMENT_INVALID',
      'The "transaction" option takes a pg client (not a pool) inside a transaction or, with ' +
        '"database: typeorm(dataSource)", an EntityManager or a QueryRunner.',
    )
  }
}

export function databaseMissing(): DeimosError {
  return new DeimosError(
    'CONFIG_INVALID',
    'This needs PostgreSQL. Set "database" to a connection string, a pg.Pool or typeorm(dataSource).',
  )
}

function statementFailed(): DeimosError {
  return transactionRolledBack(
    'one of its statements failed and the error was caught',
    'To go on after an error, put that statement in a nested deimos.transaction.',
  )
}
