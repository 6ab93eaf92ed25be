import { AsyncLocalStorage } from 'node:async_hooks'
import type { ClientBase, Pool } from 'pg'
import type { DataSource, EntityManager, QueryRunner } from 'typeorm'
import type { DatabaseAdapter } from '../database/adapter.js'
import { explainDatabaseError, transactionEnded } from '../database/database-errors.js'
import { DeimosError } from '../errors.js'
import { Initialization } from './initialization.js'

/** Lets Deimos share a DataSource's pool and transactions. It initializes one that the app has not. */
export function typeorm(dataSource: DataSource): DatabaseAdapter<EntityManager> {
  if (dataSource?.options?.type === 'postgres') return new TypeormAdapter(dataSource)
  throw new DeimosError('CONFIG_INVALID', "typeorm() takes a TypeORM DataSource with type: 'postgres'.")
}

export class TypeormAdapter implements DatabaseAdapter<EntityManager> {
  readonly dataSource: DataSource
  readonly #initialization: Initialization
  readonly #manager = new AsyncLocalStorage<EntityManager>()

  constructor(dataSource: DataSource) {
    this.dataSource = dataSource
    this.#initialization = new Initialization(dataSource)
  }

  /** That of the enclosing `deimos.transaction`. */
  get currentManager(): EntityManager | undefined {
    return this.#manager.getStore()
  }

  get openPool(): Pool | undefined {
    return this.dataSource.isInitialized ? (this.dataSource.driver as { master?: Pool }).master : undefined
  }

  async pool(): Promise<Pool> {
    await this.#initialization.ready().catch((error) => {
      throw explainDatabaseError(error, this.#address())
    })
    return this.openPool as Pool
  }

  async transaction<T>(work: (tx: EntityManager) => Promise<T>, parent: EntityManager | undefined): Promise<T> {
    await this.pool()
    let begun = false
    try {
      return await (parent ?? this.dataSource.manager).transaction((manager) => {
        begun = true
        return this.#manager.run(manager, work, manager)
      })
    } catch (error) {
      throw begun ? error : explainDatabaseError(error, this.#address())
    }
  }

  clientOf(handle: unknown): ClientBase | Promise<ClientBase> | undefined {
    const candidate = handle as Partial<EntityManager & QueryRunner> | null
    const isRunner = typeof candidate?.startTransaction === 'function'
    if (!isRunner && typeof candidate?.getRepository !== 'function') return undefined
    const runner = isRunner ? (handle as QueryRunner) : candidate?.queryRunner
    if (!runner || runner.isReleased || !runner.isTransactionActive) throw transactionEnded()
    // At once if we can, so that the commit waits for a publish that was not awaited.
    return Reflect.get(runner, 'databaseConnection') ?? runner.connect()
  }

  close(): Promise<void> {
    return this.#initialization.undo()
  }

  #address(): string {
    const {
      url,
      host = 'localhost',
      port = 5432,
      database = '',
    } = this.dataSource.options as unknown as Record<string, unknown>
    if (typeof url !== 'string' || !URL.canParse(url)) return `${host}:${port}/${database}`
    const parsed = new URL(url)
    return parsed.host + parsed.pathname
  }
}
