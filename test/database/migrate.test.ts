import { expect, test } from 'vitest'
import { runCli } from '../support/child.js'
import { deimosForTest } from '../support/deimos.js'
import { databaseForTest } from '../support/services.js'
import { createTopic, readTopic } from '../support/topics.js'
import { until } from '../support/until.js'

async function schemaOf({ rows }) {
  const lines = await rows(`
    SELECT concat_ws(' ', attrelid::regclass || '.' || attname, format_type(atttypid, atttypmod),
      CASE WHEN attnotnull THEN 'NOT NULL' END, 'DEFAULT ' || pg_get_expr(adbin, adrelid)) COLLATE "C" AS line
    FROM pg_attribute JOIN pg_class ON oid = attrelid LEFT JOIN pg_attrdef ON (adrelid, adnum) = (attrelid, attnum)
    WHERE relnamespace = 'public'::regnamespace AND relkind = 'r' AND attnum > 0 AND NOT attisdropped
    UNION ALL SELECT indexdef FROM pg_indexes WHERE schemaname = 'public' ORDER BY 1`)
  return lines.map(({ line }) => `${line}\n`).join('')
}

test('makes the recorded schema, also when run twice at once, and then nothing more', async () => {
  const database = await databaseForTest()
  const migrate = () => deimosForTest({ database: database.url }).migrate()
  const applied = await Promise.all([migrate(), migrate(), migrate()])
  expect(applied.filter((names) => names.length > 0)).toEqual([expect.arrayContaining(['001-outbox'])])
  expect(await migrate()).toEqual([])
  await expect(await schemaOf(database)).toMatchFileSnapshot('schema.txt')
})

test('--print needs no config, and its SQL does the same as migrate', async () => {
  const [printed, migrated] = await Promise.all([databaseForTest(), databaseForTest()])
  const { stdout } = await runCli(['migrate', '--print'])
  await printed.pool.query(stdout)
  await printed.pool.query(stdout)
  await deimosForTest({ database: migrated.url }).migrate()
  expect(await schemaOf(printed)).toBe(await schemaOf(migrated))
  expect(await deimosForTest({ database: printed.url }).migrate()).toEqual([])
})

test("adopts Ruby Deimos's table with its rows, in any server time zone", async () => {
  const [database, topic] = await Promise.all([databaseForTest(), createTopic({ partitions: 1 })])
  const rubyInsert = `INSERT INTO kafka_messages (topic, message, key, created_at, updated_at)
    VALUES ($1, $2, 'k', '2024-05-06 07:08:09', '2024-05-06 07:08:09')`
  await database.pool.query(`
    ALTER DATABASE ${database.name} SET timezone = 'Asia/Tokyo';
    CREATE TABLE kafka_messages (id serial PRIMARY KEY, topic varchar NOT NULL, message bytea, key bytea,
      partition_key varchar, created_at timestamp(6) NOT NULL, updated_at timestamp(6) NOT NULL);
    CREATE INDEX index_kafka_messages_on_topic_and_id ON kafka_messages (topic, id)`)
  await database.rows(rubyInsert, [topic, 'before'])
  const deimos = deimosForTest({ database: database.url })
  await deimos.migrate()
  expect(await database.rows('SELECT created_at FROM kafka_messages')).toEqual([
    { created_at: new Date('2024-05-06T07:08:09Z') },
  ])
  expect(await database.rows(`SELECT FROM pg_indexes WHERE tablename = 'kafka_messages'`)).toHaveLength(2)
  await database.rows(rubyInsert, [topic, 'after'])
  await deimos.start()
  await until(async () =>
    expect((await readTopic(topic)).map(({ value }) => String(value))).toEqual(['before', 'after']),
  )
})

test('a missing table gives an error that names the command', async () => {
  const deimos = deimosForTest({ database: (await databaseForTest()).url, producers: { backend: 'outbox' } })
  const producer = deimos.producer({ topic: 'orders' })
  const calls = [
    () => producer.publish(1),
    () => deimos.transaction(() => producer.publish(1)),
    () => deimos.start(),
    () => deimos.status(),
  ]
  for (const call of calls) {
    await expect(call()).rejects.toMatchObject({
      code: 'MIGRATION_NEEDED',
      message: expect.stringContaining('deimos migrate'),
    })
  }
})
