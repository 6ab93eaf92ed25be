import { deliverDirectly } from '../../src/consumers/deliver-directly.js'
import { setUp } from '../consumers/support.js'
import { databaseForTest } from '../support/services.js'

export const raw = (offset, payload, key = null) => ({
  offset,
  key: key === null ? null : Buffer.from(key),
  value: payload === null ? null : Buffer.from(JSON.stringify(payload)),
  headers: undefined,
  timestamp: 1000,
})

/** A consumer's set-up on plain pg, with a table `seen` that `record` writes in the checkpoint's transaction. */
export async function checkpointsForTest(config = {}) {
  const database = await databaseForTest()
  const app = await setUp({ config: { database: database.url, ...config } })
  await app.deimos.migrate()
  await database.rows('CREATE TABLE seen (n serial, payload json)')
  return {
    ...app,
    database,
    checkpoints: app.deimos.checkpoints,
    deliver: (consumer, ...raws) => deliverDirectly(consumer, raws),
    record: (payload, { checkpoint }) =>
      checkpoint.transaction().query('INSERT INTO seen (payload) VALUES ($1)', [JSON.stringify(payload)]),
    seen: async () => (await database.rows('SELECT payload FROM seen ORDER BY n')).map(({ payload }) => payload),
  }
}
