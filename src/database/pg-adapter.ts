import pg, { type ClientBase, type ClientConfig, type Pool, type PoolClient } from 'pg'
import { type Lazy, resolveLazy, text } from '../config/option-types.js'
import { DeimosError, messageOf } from '../errors.js'
import type { DatabaseAdapter } from './adapter.js'
import { addressOf, checkOut } from './connections.js'
import { explainDatabaseError, isDatabaseOutage, transactionEnded } from './database-errors.js'

type Statements = readonly [begin: string, commit: string, rollback: string]

const WHOLE: Statements = ['BEGIN', 'COMMIT', 'ROLLBACK']
const RELEASE = 'RELEASE SAVEPOINT deimos'
const SAVEPOINT: Statements = ['SAVEPOINT deimos', RELEASE, `ROLLBACK TO SAVEPOINT deimos; ${RELEASE}`]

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
      return bracket(
        parent,
        (text) => parent.query(text),
        SAVEPOINT,
        () => work(parent),
      )
    }
    const { client, release } = await checkOut(await this.pool())
    let open = true
    let broken = false
    const view = this.#view(client, () => open)
    // After a timeout the connection may still be in the transaction, so it must serve no other.
    const query = (text: string): Promise<unknown> =>
      client.query(text).catch((error) => {
        broken ||= text === 'ROLLBACK' || isDatabaseOutage(error)
        throw error
      })
    try {
      return await bracket(client, query, WHOLE, () =>
        work(view).finally(() => {
          open = false
        }),
      )
    } finally {
      release(broken)
    }
  }

  clientOf(handle: unknown): ClientBase | undefined {
    return this.#clients.get(handle as object)?.()
  }

  async close(): Promise<void> {
    const own = this.#own
    this.#own = undefined
    // A pool that is ending never answers those who wait for a connection, so this goes to the back of their line.
    if (own?.waitingCount) await checkOut(own).then(({ release }) => release(), ignore)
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
  checkUrl(connectionString)
  const options = { connectionString, allowExitOnIdle: true, keepAlive: true, fallback_application_name: 'deimos' }
  // The pool replaces an idle connection that broke; without a listener that would end the process.
  return new pg.Pool({ ...options, Client: TimedClient }).on('error', ignore)
}

/** Keeps no cause, which may hold the password. */
function checkUrl(connectionString: string): void {
  try {
    new pg.Client({ connectionString })
  } catch (error) {
    const fix = 'Percent-encode any "#", "/", "?" or "%" in its user and password, and check the files that it names.'
    throw new DeimosError('CONFIG_INVALID', `Cannot use the "database" connection string (${messageOf(error)}). ${fix}`)
  }
}

function ignore(): void {}

function refuseRelease(): never {
  throw new DeimosError(
    'ARGUMENT_INVALID',
    'deimos.transaction releases its own connection. Remove the release() call.',
  )
}

async function bracket<T>(
  client: PoolClient,
  query: (text: string) => Promise<unknown>,
  [begin, commit, rollback]: Statements,
  work: () => Promise<T>,
): Promise<T> {
  const explain = (error: unknown): never => {
    throw explainDatabaseError(error, addressOf(client))
  }
  await query(begin).catch(explain)
  let result: T
  try {
    result = await work()
  } catch (error) {
    // The connection of a rollback that fails is closed, which rolls back too.
    await query(rollback).catch(ignore)
    throw error
  }
  await query(commit).catch(explain)
  return result
}
