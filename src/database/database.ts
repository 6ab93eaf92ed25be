import type { Pool, PoolClient } from 'pg'
import { withDeadline } from '../async/deadline.js'
import type { Logger } from '../logging/logger.js'
import type { DatabaseAdapter } from './adapter.js'
import { addressOf, checkOut } from './connections.js'
import { explainDatabaseError, isDatabaseOutage } from './database-errors.js'
import { type Queryable, queryOn } from './queryable.js'

/** Our own statements, each on a pooled connection and outside the app's transactions. */
export class Database implements Queryable {
  readonly adapter: DatabaseAdapter
  readonly #onIdleError: (error: Error) => void
  /** TypeORM listens a tick after a connection opens, too late for an error in the same packet. */
  readonly #onConnect = (client: PoolClient): unknown => client.on('error', () => {})
  #pool: Pool | undefined

  constructor(adapter: DatabaseAdapter, logger: Logger) {
    this.adapter = adapter
    this.#onIdleError = (err) => logger.debug({ err }, 'An idle PostgreSQL connection closed')
  }

  get openPool(): Pool | undefined {
    return this.adapter.openPool
  }

  async pool(): Promise<Pool> {
    const pool = await this.adapter.pool()
    if (pool !== this.#pool) {
      // Without a listener, a restart of the database would end the process.
      this.#unwatch()
      this.#pool = pool.on('error', this.#onIdleError).on('connect', this.#onConnect)
    }
    return pool
  }

  query<Row = Record<string, unknown>>(text: string, values?: readonly unknown[]): Promise<Row[]> {
    return this.#session((session) => session.query<Row>(text, values))
  }

  /** For workers: a statement on a connection that has gone silent fails after the time, as an outage. */
  withTimeout(timeoutMs: number): Queryable {
    return { query: (text, values) => this.#session((session) => session.query(text, values), timeoutMs) }
  }

  /** A transaction of our own, which publishes do not join. */
  transaction<T>(work: (transaction: Queryable) => Promise<T>, timeoutMs?: number): Promise<T> {
    return this.#session(async (session) => {
      await session.query('BEGIN ISOLATION LEVEL READ COMMITTED')
      try {
        const result = await work(session)
        await session.query('COMMIT')
        return result
      } catch (error) {
        // If it fails, the connection is closed.
        await session.query('ROLLBACK').catch(() => {})
        throw error
      }
    }, timeoutMs)
  }

  async close(): Promise<void> {
    await this.adapter.close()
    this.#unwatch()
  }

  #unwatch(): void {
    this.#pool?.off('error', this.#onIdleError).off('connect', this.#onConnect)
    this.#pool = undefined
  }

  async #session<T>(work: (session: Queryable) => Promise<T>, timeoutMs?: number): Promise<T> {
    const { client, release } = await checkOut(await this.pool())
    let lost: unknown
    const query = <Row>(text: string, values?: readonly unknown[]): Promise<Row[]> => {
      if (lost) return Promise.reject(lost)
      const rows = queryOn<Row>(client, text, values)
      const late = (): Error => new Error(`Query read timeout after ${timeoutMs} ms`)
      return (timeoutMs ? withDeadline(rows, timeoutMs, late) : rows).catch((error) => {
        const explained = explainDatabaseError(error, addressOf(client), text)
        if (isDatabaseOutage(error)) lost = explained
        throw explained
      })
    }
    try {
      return await work({ query })
    } finally {
      release(lost !== undefined)
    }
  }
}
