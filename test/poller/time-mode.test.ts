import { expect, onTestFinished, test, vi } from 'vitest'
import { internalsOf } from '../../src/internals.js'
import { openRelation } from '../../src/poller/open-relation.js'
import { pollDatabase } from '../../src/poller/poll-database.js'
import { StampedRows } from '../../src/poller/sql/stamped-rows.js'
import { deimosForTest, nextEvent } from '../support/deimos.js'
import { createDatabase, databaseForTest, unique } from '../support/services.js'
import { begin, ITEMS, items, pollingForTest, runOnce, statusOf, takeOutbox } from './support.js'

test('publishes by (timestamp, id), and a row again when its stamp moves', async () => {
  const { deimos, sql, poll, warnings } = await pollingForTest()
  deimos.poller(items({ batchRows: 2 }))
  await sql(`INSERT INTO items (id, name, updated_at) VALUES (10, 'b', '2020-01-02'), (9, 'a', '2020-01-02'),
    (11, 'first', '2020-01-01'), (1, 'future', now() + interval '1 hour')`)
  expect((await poll()).map(([id]) => id)).toEqual(['11', '9', '10'])
  expect(await poll()).toEqual([])
  await sql(`UPDATE items SET name = 'c', updated_at = now() WHERE id = 9`)
  expect(await poll()).toEqual([['9', 'c']])
  expect(warnings).toEqual([])
})

test('the cursor keeps microseconds, and ids of any type', async () => {
  const { deimos, sql, poll } = await pollingForTest(`CREATE SCHEMA "My App"; CREATE TABLE "My App"."It""ems" (
    "a'b" bigint, tag bytea, name text, updated_at timestamptz, PRIMARY KEY ("a'b", tag))`)
  deimos.poller(items({ table: 'My App.It"ems', key: 'none', batchRows: 1 }))
  await sql(`INSERT INTO "My App"."It""ems" VALUES (9007199254740995, '\\x00', 'a', '2020-01-01 00:00:00.000001Z'),
    (9007199254740992, '\\xff', 'b', '2020-01-01 00:00:00.000002Z'),
    (9007199254740993, '\\x00', 'c', '2020-01-01 00:00:00.000002Z'),
    (9007199254740993, '\\x01', 'd', '2020-01-01 00:00:00.000002Z')`)
  expect((await poll()).map(([, name]) => name)).toEqual(['a', 'b', 'c', 'd'])
  expect(await poll()).toEqual([])
})

test('R42: delivers an older stamp that commits after a newer one, also if its transaction had only read', async () => {
  const { deimos, database, sql, poll } = await pollingForTest()
  deimos.poller(items())
  await sql(`INSERT INTO items VALUES (1, 'before')`)
  const slow = await begin(database, 'SELECT 1')
  await sql(`INSERT INTO items VALUES (3, 'quick')`)
  expect(await poll()).toEqual([['1', 'before']])
  await slow.query(`INSERT INTO items VALUES (2, 'slow')`)
  expect(await poll()).toEqual([])
  await slow.end()
  expect((await poll()).map(([, name]) => name)).toEqual(['slow', 'quick'])
})

test('R43: resumes amid 10,000 equal stamps after a stop', async () => {
  const { deimos, instance, sql, take, poll } = await pollingForTest()
  await sql(`INSERT INTO items (id, name) SELECT n, 'x' FROM generate_series(1, 10000) AS n; ANALYZE items`)
  deimos.poller(items())
  let batches = 0
  const stopped = new Promise((resolve) => deimos.on('poller.polled', () => ++batches === 5 && resolve(deimos.stop())))
  await deimos.start(['db-poller'])
  await stopped
  const first = await take()
  expect(first).toHaveLength(5000)
  const next = instance()
  next.poller(items())
  const ids = [...first, ...(await poll('items', next))].map(([id]) => Number(id))
  expect(ids).toEqual(Array.from({ length: 10_000 }, (_, at) => at + 1))
})

test('R45: an idle poller waits its interval, and a stop ends the wait', async () => {
  const { deimos, instance } = await pollingForTest()
  const clock = instance()
  deimos.poller(items({ runEveryMs: 3_600_000 }))
  clock.poller(items({ name: 'clock' }))
  const polled = vi.fn()
  deimos.on('poller.polled', polled)
  await Promise.all([nextEvent(deimos, 'poller.polled'), deimos.start(['db-poller']), clock.start(['db-poller'])])
  for (let tick = 0; tick < 5; tick++) await nextEvent(clock, 'poller.polled')
  expect(polled).toHaveBeenCalledTimes(1)
  expect(internalsOf(deimos).executor.workers[0].progress.waiting()).toEqual([])
  await deimos.stop()
})

test.each([
  ['Asia/Tokyo', 'America/Los_Angeles'],
  ['America/Los_Angeles', 'Asia/Kathmandu'],
])('R27: a column with no zone works with the database in %s and the process in %s', async (inDatabase, inProcess) => {
  vi.stubEnv('TZ', inProcess)
  onTestFinished(() => void vi.unstubAllEnvs())
  const { deimos, database, sql, poll } = await pollingForTest(`
    CREATE TABLE items (id int PRIMARY KEY, updated_at timestamp DEFAULT now());
    SET timezone = '${inDatabase}';
    DO $$ BEGIN EXECUTE format('ALTER DATABASE %I SET timezone = ''${inDatabase}''', current_database()); END $$`)
  deimos.poller(items({ payload: (fields) => fields.updated_at }))
  await sql(`INSERT INTO items VALUES (1, timestamptz '2020-06-01 12:00Z')`)
  expect(await poll()).toEqual([['1', '2020-06-01T12:00:00.000Z']])
  await sql('INSERT INTO items VALUES (2)')
  const slow = await begin(database, 'INSERT INTO items VALUES (3)')
  await sql('INSERT INTO items VALUES (4)')
  expect((await poll()).map(([id]) => id)).toEqual(['2'])
  await slow.end()
  expect((await poll()).map(([id]) => id)).toEqual(['3', '4'])
})

test('stays below the hour that comes twice when the clocks go back', async () => {
  const { deimos } = await pollingForTest('CREATE TABLE items (id int PRIMARY KEY, updated_at timestamp)')
  const database = pollDatabase(internalsOf(deimos).runtime.database, 60_000)
  const settings = { name: 'items', mode: 'time', timeZone: 'Europe/Berlin' }
  const relation = await openRelation(database, { table: ['items'], values: [] }, settings)
  const rows = new StampedRows(relation, relation.column('updated_at'))
  const wallAt = async (utc) =>
    new Date((await rows.horizon(`2025-10-26T${utc}Z`, 0)).stamp).toISOString().slice(11, 16)
  // In Berlin both are 02:30.
  expect([await wallAt('00:30'), await wallAt('01:30')]).toEqual(['01:30', '02:30'])
})

test("stays behind an open transaction by the delay, and by what the column's precision rounds off", async () => {
  const { deimos, database } = await pollingForTest(
    'CREATE TABLE items (id int PRIMARY KEY, updated_at timestamptz(0))',
  )
  deimos.poller(items({ delayMs: 2000 }))
  const open = await begin(database, 'SELECT 1')
  await Promise.all([nextEvent(deimos, 'poller.polled'), deimos.start(['db-poller'])])
  const { rows } = await open.query(
    'SELECT extract(epoch FROM now() - caught_up_to)::float8 AS s FROM deimos_poll_info',
  )
  await open.end()
  expect(rows[0].s).toBeGreaterThanOrEqual(2.5)
})

test('from now, leaves out older rows, and a restart keeps the cursor', async () => {
  const { deimos, instance, sql, poll } = await pollingForTest()
  await sql(`INSERT INTO items VALUES (1, 'old')`)
  deimos.poller(items({ startFrom: 'now' }))
  expect(await poll()).toEqual([])
  await sql(`INSERT INTO items VALUES (2, 'new')`)
  const next = instance()
  const poller = next.poller(items({ startFrom: 'now' }))
  expect(await poll('items', next)).toEqual([['2', 'new']])
  await poller.rewind()
  expect(await poll('items', next)).toHaveLength(2)
})

test('fullTable publishes every row on each run, with no timestamp', async () => {
  const { deimos, sql, poll } = await pollingForTest('CREATE TABLE items (id int PRIMARY KEY, name text)')
  deimos.poller(items({ fullTable: true, batchRows: 2 }))
  await sql(`INSERT INTO items SELECT n, 'x' FROM generate_series(1, 4) AS n`)
  for (const _ of [1, 2]) expect((await poll()).map(([id]) => id)).toEqual(['1', '2', '3', '4'])
})

test('a restart does not begin the next fullTable run early', async () => {
  const { deimos, sql, poll, take } = await pollingForTest()
  deimos.poller(items({ fullTable: true, runEveryMs: 3_600_000 }))
  deimos.poller(items({ topic: 'clock' }))
  await sql(`INSERT INTO items VALUES (1, 'a')`)
  expect(await poll()).toHaveLength(1)
  await deimos.start(['db-poller'])
  for (let tick = 0; tick < 5; tick++) await nextEvent(deimos, 'poller.polled')
  await deimos.stop()
  expect(await take()).toEqual([])
})

test('a custom query narrows the rows, and one poll feeds several producers', async () => {
  const { deimos, sql, poll, take } = await pollingForTest(`${ITEMS}; CREATE TABLE prices (item int, cents int)`)
  await sql(
    `INSERT INTO items VALUES (1, 'a'), (2, 'b'), (3, 'c'); INSERT INTO prices VALUES (1, 5), (2, 50), (3, 500)`,
  )
  deimos.poller({
    name: 'items',
    query: 'SELECT items.*, cents FROM items JOIN prices ON item = id WHERE cents > $1 -- cheap ones stay',
    where: 'name <> $2',
    values: [10, 'c'],
    producers: [
      { topic: 'items', key: { field: 'id' }, payload: ({ id, name }) => ({ id, name }) },
      {
        topic: 'prices',
        key: 'plain',
        keyColumns: ['name'],
        payload: (_, row) => row.cents,
        headers: () => ({ a: 1 }),
      },
    ],
  })
  expect(await poll()).toEqual([['{"id":2}', { id: 2, name: 'b' }]])
  expect(JSON.stringify(await sql('SELECT headers FROM kafka_messages'))).toMatch(/"a".*"1"/)
  expect(await take('prices')).toEqual([['b', 50]])
})

test('warns of a missing index, and of rows with no stamp', async () => {
  const { deimos, sql, poll, warnings } = await pollingForTest(
    `CREATE TABLE items (id int PRIMARY KEY, name text, updated_at timestamptz); INSERT INTO items VALUES (1, 'a')`,
  )
  deimos.poller(items())
  await poll()
  await sql(warnings[0].split('Run: ')[1])
  await poll()
  expect(warnings).toEqual([expect.stringMatching(/No index begins with "updated_at"/), expect.stringMatching(/NULL/)])
})

test('a role that cannot see other transactions falls back on a delay, and warns', async () => {
  const role = unique('role')
  const other = await createDatabase()
  onTestFinished(() => other.rows(`DROP ROLE ${role}`).finally(other.drop))
  const { instance, database, sql, take, warnings } = await pollingForTest()
  await sql(`CREATE ROLE ${role} LOGIN PASSWORD 'test'; GRANT ALL ON ALL TABLES IN SCHEMA public TO ${role};
    GRANT ALL ON ALL SEQUENCES IN SCHEMA public TO ${role};
    INSERT INTO items (id, name, updated_at) VALUES (1, 'old', now() - interval '2 hours'), (2, 'new', now())`)
  const url = Object.assign(new URL(database.url), { username: role, password: 'test' }).href
  const limited = instance({ database: url })
  limited.poller(items({ fallbackDelayMs: 3_600_000 }))
  await Promise.all([nextEvent(limited, 'poller.polled'), limited.start(['db-poller'])])
  expect(await take()).toEqual([['1', 'old']])
  expect(warnings).toEqual([expect.stringMatching(/pg_read_all_stats/)])
  expect((await statusOf(limited)).delayMs).toBeGreaterThanOrEqual(3_599_000)

  await Promise.all([
    nextEvent(limited, 'poller.polled', ({ rows }) => rows),
    sql(`GRANT pg_read_all_stats TO ${role}`),
  ])
  expect(await take()).toEqual([['2', 'new']])

  const changes = instance({ database: url })
  changes.poller(items({ mode: 'changes', name: 'changes' }))
  await expect(changes.start(['db-poller'])).rejects.toThrow(/Run `deimos migrate` as the table's owner/)
})

test("adopts Ruby's deimos_poll_info, and goes on from its earliest cursor", async () => {
  const database = await databaseForTest()
  await database.rows(`${ITEMS};
    CREATE TABLE deimos_poll_info (id bigserial PRIMARY KEY, producer varchar NOT NULL, last_sent timestamp(6), last_sent_id bigint);
    INSERT INTO deimos_poll_info (producer, last_sent, last_sent_id)
      VALUES ('ItemProducer', '2021-01-01', 0), ('ItemProducer', '2020-01-01 10:00', 2),
        ('NeverRan', '0001-01-01 BC', 0);
    INSERT INTO items (id, name, updated_at) SELECT n, 'x', '2020-01-01 10:00Z' FROM generate_series(1, 3) AS n;
    ALTER DATABASE ${database.name} SET timezone = 'America/New_York'`)
  const deimos = deimosForTest({ database: database.url, producers: { backend: 'outbox' } })
  deimos.poller(items({ name: 'ItemProducer' }))
  await deimos.migrate()
  await database.rows(`DELETE FROM deimos_migrations WHERE name = '002-pollers'`)
  expect(await deimos.migrate()).toEqual(['002-pollers'])
  await runOnce(deimos, 'ItemProducer')
  expect(await takeOutbox(database)).toEqual([['3', 'x']])
  deimos.poller(items({ name: 'NeverRan' }))
  expect(await runOnce(deimos, 'NeverRan')).toBe(3)
})
