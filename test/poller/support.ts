import { mergeConfig } from '../../src/config/merge-config.js'
import { internalsOf } from '../../src/internals.js'
import { deimosForTest } from '../support/deimos.js'
import { databaseForTest } from '../support/services.js'

export const ITEMS = `
  CREATE TABLE items (
    id int PRIMARY KEY, name text, state text DEFAULT 'new', updated_at timestamptz NOT NULL DEFAULT now()
  );
  CREATE INDEX ON items (updated_at, id);
  CREATE INDEX ON items (state)`

/** Options of a poller on `items` whose messages are `[id, name]`. */
export const items = (more = {}) => ({
  table: 'items',
  topic: 'items',
  key: 'plain',
  payload: ({ name }) => name,
  runEveryMs: 10,
  ...(more.mode ? {} : { delayMs: 0 }),
  ...more,
})

const parsed = (bytes) => (bytes === null ? null : JSON.parse(bytes))
export const pairOf = ({ key, value }) => [String(key), parsed(value)]

/** What waits in the outbox, as `[key, payload]`. It takes them out. */
export async function takeOutbox(database, topic = 'items') {
  const taken = 'DELETE FROM kafka_messages WHERE topic = $1 RETURNING id, key, message AS value'
  return (await database.rows(`WITH taken AS (${taken}) SELECT * FROM taken ORDER BY id`, [topic])).map(pairOf)
}

export const runOnce = (deimos, name = 'items') => internalsOf(deimos).pollers.runOnce(name)
export const statusOf = async (deimos) => (await internalsOf(deimos).pollers.status())[0]

/** A migrated database with these tables, and instances on it that publish JSON to the outbox. */
export async function pollingForTest(tables = ITEMS, config = {}) {
  const database = await databaseForTest()
  await database.rows(tables)
  const warnings = []
  const logger = { debug() {}, info() {}, error() {}, warn: (_, message) => warnings.push(message) }
  const instance = (more = {}) =>
    deimosForTest(mergeConfig({ database: database.url, producers: { backend: 'outbox' }, logger }, config, more))
  const deimos = instance()
  await deimos.migrate()
  const take = (topic?) => takeOutbox(database, topic)
  /** Runs a poller once, and gives what it published. */
  const poll = (name = 'items', on = deimos) => runOnce(on, name).then(() => take(name))
  return { database, sql: database.rows, deimos, instance, warnings, take, poll }
}

/** A transaction that stays open until `end` is called. */
export async function begin(database, sql) {
  const client = await database.pool.connect()
  await client.query(`BEGIN; ${sql}`)
  return {
    query: (text) => client.query(text),
    end: (how = 'COMMIT') => client.query(how).finally(() => client.release()),
  }
}

/** The last payload of each key, as a compacted topic keeps it. */
export function compacted(pairs) {
  return Object.fromEntries([...new Map(pairs)].filter(([, payload]) => payload !== null))
}
