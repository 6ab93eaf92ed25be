import { expect } from 'vitest'
import { mergeConfig } from '../../src/config/merge-config.js'
import { deimosForTest } from '../support/deimos.js'
import { databaseForTest } from '../support/services.js'
import { createTopic, readTopic } from '../support/topics.js'
import { until } from '../support/until.js'

/** A migrated database, a topic, and an instance whose producer writes to the outbox. */
export async function outboxForTest({ config = {}, topic: topicOptions = {}, serverUrl = undefined } = {}) {
  const [database, topic] = await Promise.all([databaseForTest(serverUrl), createTopic(topicOptions)])
  const instance = (more = {}) =>
    deimosForTest(mergeConfig({ database: database.url, producers: { backend: 'outbox' } }, config, more))
  const deimos = instance()
  await deimos.migrate()
  const pending = async () => Number((await database.rows('SELECT count(*) FROM kafka_messages'))[0].count)
  return {
    database,
    topic,
    deimos,
    instance,
    pending,
    producer: deimos.producer({ topic, key: 'plain' }),
    drained: () => until(async () => (await pending()) === 0),
    /** Inserts `[key, value]` pairs by plain SQL. */
    insert: (pairs, { into = topic, on = database.pool } = {}) =>
      on.query(
        `INSERT INTO kafka_messages (topic, key, message)
         SELECT $1, convert_to(k, 'UTF8'), convert_to(v, 'UTF8') FROM unnest($2::text[], $3::text[]) AS pair (k, v)`,
        [into, pairs.map(([key]) => key), pairs.map(([, value]) => value)],
      ),
    /** The topic's values by key, as text. */
    received: async (from = topic) => byKey(await readTopic(from, topicOptions.at)),
  }
}

export function byKey(messages) {
  const values = {}
  for (const { key, value } of messages) {
    values[key] ??= []
    values[key].push(value === null ? null : String(value))
  }
  return values
}

/** `[key, value]` pairs whose values count up. */
export const numbered = (count, keys = 5, from = 0) =>
  Array.from({ length: count }, (_, at) => [`k${(from + at) % keys}`, String(from + at)])

export const expected = (pairs) => byKey(pairs.map(([key, value]) => ({ key, value })))

/** At least once: first sightings are complete and in order, and each key ends on its newest value. */
export function expectAtLeastOnce(received, pairs) {
  const wanted = expected(pairs)
  const each = (values, pick) => Object.fromEntries(Object.entries(values).map(([key, list]) => [key, pick(list)]))
  expect(each(received, (list) => [...new Set(list)])).toEqual(wanted)
  expect(each(received, (list) => list.at(-1))).toEqual(each(wanted, (list) => list.at(-1)))
}

/** Makes statements of this kind on the table wait until `open` is called, and fail then if `fail` is set. */
export async function gate(database, event, { table = 'kafka_messages', when = 'true' } = {}) {
  const keeper = await database.pool.connect()
  await keeper.query(`
    SELECT pg_advisory_lock(1);
    CREATE FUNCTION wait_at_gate() RETURNS trigger LANGUAGE plpgsql AS
      $$ BEGIN PERFORM pg_advisory_xact_lock_shared(1); RETURN coalesce(NEW, OLD); END $$;
    CREATE TRIGGER gate BEFORE ${event} ON ${table} FOR EACH ROW WHEN (${when}) EXECUTE FUNCTION wait_at_gate()`)
  const waiting = `FROM pg_stat_activity WHERE datname = current_database() AND wait_event = 'advisory'`
  return {
    reached: () => until(async () => (await database.rows(`SELECT ${waiting}`)).length > 0),
    async open({ fail = false } = {}) {
      if (fail) await database.rows(`SELECT pg_terminate_backend(pid, 10000) ${waiting}`)
      await keeper.query('SELECT pg_advisory_unlock(1)')
      keeper.release()
    },
  }
}
