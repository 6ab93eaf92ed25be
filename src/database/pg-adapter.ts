import pg, { type ClientBase, type ClientConfig, type Pool, type PoolClient } from 'pg'
import { type Lazy, resolveLazy, text } from '../config/option-types.js'
import { DeimosError } from '../errors.js'
import type { DatabaseAdapter } from './adapter.js'
import { addressOf, checkOut } from './connections.js'
import { explainDatabaseError, transactionEnded } from './database-errors.js'

/** As an option of the pool, the limit would also cut short the wait for a free connection. */
class TimedClient extends pg.Client {
  constructor(config?: ClientConfig) {
    super({ ...config, connectionTimeoutMillis: 10_000 })
  }
}

/** Plain pg: the app's pool, or one of our own for a connection string. */
export class PgAdapter implements DatabaseAdapter<PoolClient> {
  readonly #source: Pool | Lazy<string>
  readonly #clients = new WeakMap<object, () => PoolClient>()
  #own: Pool | undefined
  #resolving: Promise<string> | undefined

  constructor(source: Pool | Lazy<string>) {
    this.#source = source
  }

  get openPool(): Pool | undefined {
    return typeof this.#source === 'object' ? this.#source : this.#own
  }

  async pool(): Promise<Pool> {
    if (typeof this.#source === 'object') return this.#source
    if (this.#own) return this.#own
    this.#resolving ??= resolveLazy(this.#source, text, 'database').finally(() => {
      this.#resolving = undefined
    })
    const connectionString = await this.#resolving
    this.#own ??= createPool(connectionString)
    return this.#own
  }

  async transaction<T>(work: (tx: PoolClient) => Promise<T>, parent: PoolClient | undefined): Promise<T> {
    if (parent) {
      const release = 'RELEASE SAVEPOINT deimos'
      return bracket(parent, ['SAVEPOINT deimos', release, `ROLLBACK TO SAVEPOINT deimos; ${release}`], () =>
        work(parent),
      )
    }
    const { client, release } = await checkOut(await this.pool())
    let open = true
    const view = this.#view(client, () => open)
    try {
      return await bracket(client, ['BEGIN', 'COMMIT', 'ROLLBACK'], () =>
        work(view).finally(() => {
          open = false
        }),
      )
    } finally {
      release()
    }
  }

  clientOf(handle: unknown): ClientBase | undefined {
    return this.#clients.get(handle as object)?.()
  }

  async close(): Promise<void> {
    const own = this.#own
    this.#own = undefined
    await own?.end()
  }

  /** The pool hands the same client to the next transaction, so late users of this one must be told apart. */
  #view(client: PoolClient, isOpen: () => boolean): PoolClient {
    const query = (...args: [string]): unknown =>
      isOpen() ? client.query(...args) : Promise.reject(transactionEnded())
    const view = new Proxy(client, {
      get(_, name) {
        if (name === 'query') return query
        if (name === 'release') return refuseRelease
        const value: unknown = Reflect.get(client, name)
        return typeof value === 'function' && name !== 'constructor' ? value.bind(client) : value
      },
    })
    this.#clients.set(view, () => {
      if (!isOpen()) throw transactionEnded()
      return client
    })
    return view
  }
}

function createPool(connectionString: string): Pool {
  const options = { connectionString, allowExitOnIdle: true, keepAlive: true, fallback_application_name: 'deimos' }
  // The pool replaces an idle connection that broke; without a listener that would end the process.
  return new pg.Pool({ ...options, Client: TimedClient }).on('error', () => {})
}

function refuseRelease(): never {
  throw new DeimosError(
    'ARGUMENT_INVALID',
    'deimos.transaction releases its own connection. Remove the release() call.',
  )
}

async function bracket<T>(
  client: PoolClient,
  [begin, commit, rollback]: [string, string, string],
  work: () => Promise<T>,
): Promise<T> {
  const explain = (error: unknown): never => {
    throw explainDatabaseError(error, addressOf(client))
  }
  await client.query(begin).catch(explain)
  let result: T
  try {
    result = await work()
  } catch (error) {
    // A rollback fails only on a broken connection, which has rolled back by itself.
    await client.query(rollback).catch(() => {})
    throw error
  }
  await client.query(commit).catch(explain)
  return result
}
