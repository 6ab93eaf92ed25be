import { typeorm } from 'deimos-ts/typeorm'
import * as current from 'typeorm'
import * as previous from 'typeorm-0.3'
import { onTestFinished } from 'vitest'
import { mergeConfig } from '../../src/config/merge-config.js'
import { deimosForTest } from './deimos.js'
import { databaseForTest } from './services.js'

// The two share one global store of decorators, and only the older one's has all the methods that both call.
previous.getMetadataArgsStorage()

/** For `describe.each(TYPEORMS)('on TypeORM $version', ({ orm }) => …)`. Build entities with `new orm.EntitySchema`. */
export const TYPEORMS = [
  { version: '1', orm: current },
  { version: '0.3', orm: previous },
]

/** A DataSource on a new database, not yet initialized, that is closed when the test ends. */
export async function dataSourceForTest(orm, entities, options = {}) {
  const database = await databaseForTest()
  const defaults = { type: 'postgres', url: database.url, entities, synchronize: true, installExtensions: false }
  const dataSource = new orm.DataSource({ ...defaults, uuidExtension: 'pgcrypto', ...options })
  onTestFinished(async () => {
    if (dataSource.isInitialized) await dataSource.destroy()
  })
  return { database, dataSource }
}

/** An app with its tables and ours, that publishes JSON to the outbox. `options` go to the DataSource. */
export async function appForTest(orm, entities, config = {}, options = {}) {
  const { database, dataSource } = await dataSourceForTest(orm, entities, options)
  await dataSource.initialize()
  const defaults = { database: typeorm(dataSource), producers: { backend: 'outbox' } }
  const deimos = deimosForTest(mergeConfig(defaults, config))
  await deimos.migrate()
  return { deimos, dataSource, manager: dataSource.manager, database }
}
