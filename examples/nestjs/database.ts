import { Inject, Injectable, Logger, type OnApplicationShutdown, type OnModuleInit } from '@nestjs/common'
import pg from 'pg'
import { Settings } from './settings.js'

@Injectable()
export class Database implements OnModuleInit, OnApplicationShutdown {
  readonly pool: pg.Pool

  constructor(@Inject(Settings) settings: Settings) {
    this.pool = new pg.Pool({ connectionString: settings.databaseUrl })
    this.pool.on('error', (error) => Logger.warn(error.message, 'Database'))
  }

  async onModuleInit(): Promise<void> {
    await this.pool.query('CREATE TABLE IF NOT EXISTS paid_invoices (id int PRIMARY KEY, cents int NOT NULL)')
  }

  /** Nest's last hook, so the handlers that use the pool have ended. */
  onApplicationShutdown(): Promise<void> {
    return this.pool.end()
  }
}
