import { type BeforeApplicationShutdown, Inject, Injectable, Logger, type OnApplicationBootstrap } from '@nestjs/common'
import { Deimos } from 'deimos-ts'
import { Database } from './database.js'
import { Settings } from './settings.js'

@Injectable()
export class DeimosService extends Deimos implements OnApplicationBootstrap, BeforeApplicationShutdown {
  constructor(@Inject(Settings) settings: Settings, @Inject(Database) database: Database) {
    super({
      kafka: { brokers: settings.brokers, clientId: settings.name },
      database: database.pool,
      schemas: { backend: 'json' },
      producers: { backend: 'outbox' },
      topics: { [`${settings.name}.payments`]: {}, [`${settings.name}.receipts`]: {} },
    })
  }

  /** By now every provider has declared its producers and consumers. */
  async onApplicationBootstrap(): Promise<void> {
    await this.migrate()
    await this.syncTopics()
    await this.start()
  }

  beforeApplicationShutdown(): Promise<void> {
    Logger.log('Waiting for running handlers', 'Deimos')
    return this.stop()
  }
}
