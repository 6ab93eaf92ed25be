import { entityProducer, typeorm } from 'deimos-ts/typeorm'
import { afterAll, beforeAll, onTestFinished } from 'vitest'
import { mergeConfig } from '../../../src/config/merge-config.js'
import { deimosForTest } from '../../support/deimos.js'
import { createDatabase, unique } from '../../support/services.js'
import { until } from '../../support/until.js'

export const id = { type: 'int', primary: true, generated: true }

export const widgetOf = (orm, more = {}) =>
  new orm.EntitySchema({
    name: 'Widget',
    columns: {
      id,
      name: { type: 'text' },
      note: { type: 'text', nullable: true },
      stock: { type: 'int', default: 0 },
      deletedAt: { type: 'timestamptz', deleteDate: true, nullable: true, select: false },
      ...more,
    },
  })

/** Call it at the top level. Each app has a schema of its own in the file's database, which is cheaper than a database. */
export function appsForFile() {
  let database: Awaited<ReturnType<typeof createDatabase>>
  beforeAll(async () => {
    database = await createDatabase()
  })
  afterAll(() => database.drop())
  return async (orm, entities, config = {}, options = {}) => {
    const schema = unique('s')
    await database.rows(`CREATE SCHEMA ${schema}`)
    const url = `${database.url}?options=${encodeURIComponent(`-c search_path=${schema} ${options.session ?? ''}`)}`
    const defaults = { type: 'postgres', url, entities, synchronize: true, installExtensions: false }
    const dataSource = new orm.DataSource({ ...defaults, uuidExtension: 'pgcrypto', ...options })
    onTestFinished(() => dataSource.isInitialized && dataSource.destroy())
    const deimos = deimosForTest(
      mergeConfig({ database: typeorm(dataSource), producers: { backend: 'outbox' } }, config),
    )
    await dataSource.initialize()
    await deimos.migrate()
    /** Past TypeORM, as another app would. */
    const sql = async (text, values?) => (await dataSource.driver.master.query(text, values)).rows
    /** Takes the outbox's rows. */
    const stored = () => sql('WITH gone AS (DELETE FROM kafka_messages RETURNING *) SELECT * FROM gone ORDER BY id')
    /** The same as `[key, payload]`, for JSON. */
    const sent = async () =>
      (await stored()).map(({ key, message }) => [key && `${key}`, message && JSON.parse(message)])
    const produce = (entity, more = {}) => entityProducer(deimos, entity, { topic: 'widgets', ...more })
    return { deimos, dataSource, manager: dataSource.manager, sql, stored, sent, produce, url }
  }
}

/** Resolves once a statement of this database waits for a lock. */
export const lockWait = (sql) =>
  until(async () => {
    const rows = await sql(
      `SELECT FROM pg_stat_activity WHERE datname = current_database() AND wait_event_type = 'Lock'`,
    )
    return rows.length > 0
  })

/** A transaction that the test ends itself. */
export async function begin(dataSource) {
  const runner = dataSource.createQueryRunner()
  await runner.startTransaction()
  return runner
}
