import { AsyncLocalStorage } from 'node:async_hooks'
import type { ClientBase } from 'pg'
import { Semaphore } from '../async/semaphore.js'
import { DeimosError } from '../errors.js'
import type { DatabaseAdapter } from './adapter.js'
import { ConnectionWatch } from './connection-watch.js'
import { transactionEnded } from './database-errors.js'
import type { OpenTransaction } from './open-transaction.js'
import { whenIdle } from './when-idle.js'

interface Scope {
  handle: unknown
  transaction: OpenTransaction
  /** Savepoints on one connection cannot overlap. */
  nested: Semaphore
  ended: boolean
}

/** Runs transactions, and finds the one that a publish belongs to. */
export class Transactions {
  readonly #adapter: DatabaseAdapter | undefined
  readonly #scope = new AsyncLocalStorage<Scope | undefined>()
  readonly #watches = new WeakMap<ClientBase, ConnectionWatch>()

  constructor(adapter: DatabaseAdapter | undefined) {
    this.#adapter = adapter
  }

  /** `handle` is the adapter's own: a pg client, an EntityManager. Inside another transaction this is a savepoint. */
  async run<T>(work: (handle: unknown, transaction: OpenTransaction) => T | Promise<T>): Promise<T> {
    const adapter = this.#adapter
    if (!adapter) throw databaseMissing()
    const parent = this.#scope.getStore()
    if (parent && !parent.ended) {
      return parent.nested.run(() => adapter.transaction((handle) => this.#enter(handle, work, false), parent.handle))
    }
    let own: OpenTransaction | undefined
    const result = await adapter.transaction(
      (handle) =>
        this.#enter(
          handle,
          (_, transaction) => {
            own = transaction
            return work(handle, transaction)
          },
          true,
        ),
      undefined,
    )
    if (own?.outcome !== 'committed') throw rolledBack()
    await Promise.all(own.delivered)
    return result
  }

  /** The transaction of a handle, or else of the enclosing `run`, if there is one. */
  find(handle?: unknown): OpenTransaction | Promise<OpenTransaction> | undefined {
    const scope = this.#scope.getStore()
    if (handle === undefined || handle === scope?.handle) {
      if (scope?.ended) throw transactionEnded()
      return scope?.transaction
    }
    const watch = this.#watchOf(handle)
    return watch instanceof Promise ? watch.then((each) => each.transaction()) : watch.transaction()
  }

  /** For work that outlives the caller's transaction by design. */
  outside<T>(work: () => T): T {
    return this.#scope.getStore() ? this.#scope.run(undefined, work) : work()
  }

  async #enter<T>(
    handle: unknown,
    work: (handle: unknown, transaction: OpenTransaction) => T | Promise<T>,
    outermost: boolean,
  ): Promise<T> {
    const client = await this.#clientOf(handle)
    const watch = this.#watch(client)
    const transaction = await watch.transaction()
    if (outermost) transaction.beforeCommit = new Map()
    const scope: Scope = { handle, transaction, nested: new Semaphore(1), ended: false }
    let result: T
    let errors: unknown[] = []
    try {
      result = await this.#scope.run(scope, work, handle, transaction)
    } finally {
      scope.ended = true
      // A publish that was not awaited must land before the commit, or before its savepoint is undone.
      if (transaction.pending.size > 0) errors = await transaction.pending.settled()
    }
    if (errors.length > 0) throw errors[0]
    if (await whenIdle(client, () => watch.failed)) throw rolledBack()
    if (outermost && !transaction.outcome) for (const action of transaction.beforeCommit?.values() ?? []) await action()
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

function rolledBack(): DeimosError {
  return new DeimosError(
    'TRANSACTION_ROLLED_BACK',
    'The transaction rolled back, because one of its statements failed and the error was caught. ' +
      'To go on after an error, put that statement in a nested deimos.transaction.',
  )
}
