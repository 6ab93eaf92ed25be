import type { Settings } from './config/config.js'
import { Database } from './database/database.js'
import { PgAdapter } from './database/pg-adapter.js'
import { databaseMissing, Transactions } from './database/transactions.js'
import { Instruments } from './instrumentation/instruments.js'
import type { KafkaClient } from './kafka/client.js'
import { createKafkaClient } from './kafka/create-client.js'
import { defaultLogger, type Logger, withBareErrors } from './logging/logger.js'
import { SchemaBackends } from './schema-backends/schema-backends.js'

/** What every feature of one Deimos instance shares. Nothing connects until it is used, and again after `close`. */
export class Runtime {
  readonly settings: Settings
  readonly logger: Logger
  readonly instruments: Instruments
  readonly schemas: SchemaBackends
  readonly transactions: Transactions
  readonly #database: Database | undefined
  #kafka: KafkaClient | undefined
  #inMemory: boolean

  constructor(settings: Settings) {
    const { database } = settings
    const adapter =
      typeof database === 'object' && 'clientOf' in database ? database : database && new PgAdapter(database)
    this.settings = settings
    this.logger = settings.logger ? withBareErrors(settings.logger) : defaultLogger(settings.logLevel)
    this.instruments = new Instruments(this.logger)
    this.schemas = new SchemaBackends(settings.schemas)
    this.transactions = new Transactions(adapter || undefined)
    this.#database = adapter ? new Database(adapter, this.logger) : undefined
    this.#inMemory = settings.kafka.client === 'memory'
  }

  get hasDatabase(): boolean {
    return this.#database !== undefined
  }

  get database(): Database {
    if (!this.#database) throw databaseMissing()
    return this.#database
  }

  /** Read it at each use: a stop, or the test helpers, replace it. */
  get kafka(): KafkaClient {
    this.#kafka ??= createKafkaClient(this.settings.kafka, this.logger)
    return this.#kafka
  }

  /** Swaps in an in-memory broker for good. */
  useMemoryKafka(broker: KafkaClient): void {
    void this.#kafka?.close()
    this.#kafka = broker
    this.#inMemory = true
  }

  async close(): Promise<void> {
    const kafka = this.#kafka
    // An in-memory broker holds the topics themselves.
    if (!this.#inMemory) this.#kafka = undefined
    await Promise.all([kafka?.close(), this.#database?.close(), this.schemas.close()])
  }
}
