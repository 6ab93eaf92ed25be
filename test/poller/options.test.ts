import { expect, onTestFinished, test, vi } from 'vitest'
import { internalsOf } from '../../src/internals.js'
import { arrayOf, folderOf, logical, record } from '../schema-backends/support.js'
import { deimosForTest } from '../support/deimos.js'
import { ITEMS, items, pollingForTest, runOnce } from './support.js'

test.each([
  [{ runEvery: 5 }, /unknown option "runEvery" \(did you mean "runEveryMs"\?\)/],
  [{ mode: 'cdc' }, /mode: .*"time"\|"state"\|"changes"/],
  [{ mode: 'changes', delayMs: 5 }, /unknown option "delayMs"/],
  [{ mode: 'changes', key: 'none' }, /tombstones need a key/],
  [{ mode: 'state', stateColumn: 'state', publishedState: 1, pendingState: 1 }, /must differ/],
  [{ table: undefined }, /needs a "table" or a "query"/],
  [{ name: 'taken' }, /another poller has this name/],
  [{ producers: [{ topic: 'a' }] }, /unknown option "topic"/],
])('refuses the options %j', (options, message) => {
  const deimos = deimosForTest({ database: 'postgres://127.0.0.1/never_opened' })
  deimos.poller(items({ name: 'taken' }))
  expect(() => deimos.poller(items(options))).toThrow(message)
})

test('refuses at start what does not fit the database, and names the fix', async () => {
  const path = folderOf({ 'item.avsc': record('Item', { id: 'int', names: 'string' }) })
  const tables = `${ITEMS}; CREATE VIEW seen AS SELECT * FROM items`
  const { deimos, sql } = await pollingForTest(tables, { schemas: { path } })
  const cases = [
    [{ table: 'itmes' }, /relation "itmes" does not exist/],
    [{ where: 'nope = 1' }, /column "nope" does not exist/],
    [{ where: 'id = $1' }, /cannot read its rows/],
    [{ timeZone: 'Mars/Deimos' }, /not recognized/],
    [{ timestampColumn: 'updatedAt' }, /did you mean "updated_at"/],
    [{ timestampColumn: 'name' }, /not a timestamp/],
    [{ query: 'SELECT id, id FROM items' }, /gives "id" twice/],
    [{ table: 'seen', mode: 'changes' }, /needs a table/],
    [{ mode: 'changes', key: { field: 'sku' } }, /the key's field "sku" has no column/],
    [{ schema: 'Item', schemaBackend: 'avro-local', payload: undefined }, /required field "names".*"name"/],
  ]
  for (const [index, [options, message]] of cases.entries()) {
    deimos.poller(items({ ...options, name: `p${index}` }))
    const refusal = { code: 'CONFIG_INVALID', message: expect.stringMatching(message) }
    await expect(deimos.start(['db-poller'], { only: [`p${index}`] })).rejects.toMatchObject(refusal)
  }
  await sql('DROP TABLE deimos_migrations')
  await expect(runOnce(deimos, 'p0')).rejects.toMatchObject({ code: 'MIGRATION_NEEDED' })
})

test('a poller whose producers are disabled lets no row pass', async () => {
  const { deimos, instance, sql, poll } = await pollingForTest()
  const muted = instance({ producers: { disabled: true } })
  for (const each of [deimos, muted]) each.poller(items())
  await sql(`INSERT INTO items VALUES (1, 'a')`)
  expect([internalsOf(muted).pollers.workers(), await poll('items', muted)]).toEqual([[], []])
  expect(await poll()).toEqual([['1', 'a']])
})

test('column types reach Avro and JSON exactly, in any process time zone', async () => {
  vi.stubEnv('TZ', 'Pacific/Chatham')
  onTestFinished(() => void vi.unstubAllEnvs())
  const fields = {
    id: 'long',
    price: logical('bytes', 'decimal', { precision: 30, scale: 2 }),
    updatedAt: logical('long', 'timestamp-micros'),
    wall: logical('long', 'local-timestamp-micros'),
    day: logical('int', 'date'),
    moods: arrayOf('string'),
    doc: 'string',
    blob: 'bytes',
  }
  const tables = `CREATE TYPE mood AS ENUM ('up', 'a,b');
    CREATE TABLE items (id bigint PRIMARY KEY, price numeric, updated_at timestamptz, wall timestamp, day date,
      moods mood[], doc jsonb, blob bytea, parts numeric[], times timestamp[], days date[], never timestamptz);
    INSERT INTO items VALUES (9007199254740993, 12345678901234567890.12, '2020-01-02 03:04:05.000006Z',
      '2020-01-02 03:04:05.000007', '2020-01-31', '{up,"a,b"}', '{"n": 9007199254740993}', '\\x00ff',
      '{0.10000000000000000001}', '{2020-01-02 03:04,NULL}', '{2020-01-31}', 'infinity')`
  const schemas = { path: folderOf({ 'item.avsc': record('Item', fields) }) }
  const { deimos, sql } = await pollingForTest(tables, { schemas })
  const avro = { topic: 'avro', schema: 'Item', schemaBackend: 'avro-local', key: { field: 'id' } }
  deimos.poller({ name: 'items', table: 'items', timeZone: 'UTC', producers: [avro, { topic: 'json' }] })
  await runOnce(deimos)
  const [first, second] = await sql('SELECT message FROM kafka_messages ORDER BY id')
  const { codec } = internalsOf(deimos).producers.all[0]
  expect(first.message).toEqual(
    codec.encode({
      id: 9007199254740993n,
      price: '12345678901234567890.12',
      updatedAt: '2020-01-02T03:04:05.000006Z',
      wall: '2020-01-02T03:04:05.000007',
      day: '2020-01-31',
      moods: ['up', 'a,b'],
      doc: '{"n": 9007199254740993}',
      blob: Buffer.from([0, 255]),
    }),
  )
  expect(String(second.message)).toContain('"doc":{"n":9007199254740993}')
  expect(JSON.parse(second.message)).toMatchObject({
    id: '9007199254740993',
    updated_at: '2020-01-02T03:04:05.000006Z',
    wall: '2020-01-02T03:04:05.000007Z',
    day: '2020-01-31',
    blob: 'AP8=',
    parts: ['0.10000000000000000001'],
    times: ['2020-01-02T03:04:00.000Z', null],
    days: ['2020-01-31'],
    never: 'infinity',
  })
})

test('direct sends are reported as those of the kafka backend', async () => {
  const { deimos, sql } = await pollingForTest(ITEMS, { kafka: { client: 'memory' }, producers: { backend: 'kafka' } })
  const backends = []
  deimos.on('producer.published', ({ backend }) => backends.push(backend))
  deimos.poller(items())
  await sql('INSERT INTO items (id, name) VALUES (1, 1)')
  await runOnce(deimos)
  expect(backends).toEqual(['kafka'])
})
