import { join } from 'node:path'
import { Deimos } from 'deimos-ts'
import { entityPoller, typeorm } from 'deimos-ts/typeorm'
import { describe, expect, onTestFinished, test } from 'vitest'
import { MIGRATIONS } from '../../migrations/index.js'
import { pendingMigrations } from '../../src/database/migrate.js'
import { internalsOf } from '../../src/internals.js'
import { record } from '../schema-backends/support.js'
import { root } from '../support/child.js'
import { databaseForTest } from '../support/services.js'
import { dataSourceForTest, TYPEORMS } from '../support/typeorm.js'
import { appOf, configOf } from './support.js'

const TABLE = `odd \`\${table}\` \\ 's`
const POLLERS = `
  deimos.poller({ table: ${JSON.stringify(TABLE)}, topic: 'odd', mode: 'changes', key: { field: 'id' } })
  deimos.poller({ table: ${JSON.stringify(TABLE)}, topic: 'all', fullTable: true })`

describe.each(TYPEORMS)('on TypeORM $version', ({ orm }) => {
  test("the migration makes our tables and a poller's trigger, and can be reverted and run again", async () => {
    const { database, dataSource } = await dataSourceForTest(orm, [], { synchronize: false })
    await database.rows(`CREATE TABLE "${TABLE}" (id int PRIMARY KEY)`)
    const app = appOf({
      'deimos.config.mjs': configOf({ database: database.url, schemas: { backend: 'json' } }, POLLERS),
    })
    await app.deimos('generate', 'migration', '--ts')
    expect(await database.rows("SELECT to_regclass('kafka_messages') AS made")).toEqual([{ made: null }])
    await dataSource.setOptions({ migrations: await app.exportsIn('migrations') }).initialize()
    expect(await dataSource.runMigrations()).toHaveLength(1)
    await database.rows(`INSERT INTO "${TABLE}" VALUES (7)`)
    await dataSource.undoLastMigration()
    expect(await dataSource.runMigrations()).toHaveLength(1)
    expect(await pendingMigrations({ query: database.rows })).toEqual([])
    expect(await database.rows('SELECT FROM deimos_poll_changes')).toHaveLength(1)
  })
})

test('the migration as SQL leaves nothing for `deimos migrate` to do', async () => {
  const database = await databaseForTest()
  const app = appOf()
  await app.deimos('generate', 'migration', '--sql')
  await database.pool.query(app.read(app.files()[0]))
  expect(await database.rows('SELECT FROM deimos_migrations')).toHaveLength(MIGRATIONS.length)
})

test("a poller's missing table is named, and --no-triggers does without it", async () => {
  const database = await databaseForTest()
  const app = appOf({
    'deimos.config.mjs': configOf({ database: database.url, schemas: { backend: 'json' } }, POLLERS),
  })
  await expect(app.deimos('generate', 'migration')).rejects.toThrow(/odd.*--no-triggers/)
  expect(await app.deimos('generate', 'migration', '--no-triggers')).toMatch(/create +migrations\/\d+-Deimos.mjs/)
})

test.each(['time', 'state', 'changes'])('a generated poller in %s mode publishes its rows', async (mode) => {
  const database = await databaseForTest()
  await database.rows(`
    CREATE TABLE price_lists (id bigint PRIMARY KEY, updated_at timestamptz NOT NULL, publish_state text);
    INSERT INTO price_lists VALUES (7, '2024-01-01', 'new')`)
  const app = appOf({ 'schemas/a.avsc': record('shop.PriceList', { id: 'long' }) })
  await app.deimos('generate', 'poller', 'price_lists', '--mode', mode)
  const { deimos, sent } = publishingApp(app, database.url)
  for (const declare of await app.exportsIn('kafka/pollers')) declare(deimos)
  await deimos.migrate()
  expect(await sent('price-lists')).toEqual([{ id: 7 }])
})

function publishingApp(app, database) {
  const schemas = { path: join(app.folder, 'schemas'), keepMicroseconds: true }
  const deimos = new Deimos({ database, schemas, producers: { backend: 'outbox' }, logLevel: 'silent' })
  onTestFinished(() => deimos.stop())
  const { pollers, producers, runtime } = internalsOf(deimos)
  const sent = async (poller) => {
    await pollers.runOnce(poller)
    const rows = await runtime.database.query('SELECT message FROM kafka_messages ORDER BY id')
    return rows.map(({ message }) => producers.all[0].codec.decode(message))
  }
  return { deimos, sent }
}

const COLUMNS = {
  id: { type: 'bigint', primary: true, comment: 'Ends */ "here"' },
  count: { type: Number },
  small: { type: 'int2' },
  ratio: { type: 'float' },
  weight: { type: 'real' },
  live: { type: Boolean },
  name: { type: String, nullable: true },
  price: { type: 'decimal', precision: 10, scale: 2 },
  exact: { type: 'numeric' },
  token: { type: 'uuid' },
  day: { type: 'date' },
  clock: { type: 'time' },
  at: { type: 'timestamptz' },
  coarse: { type: 'timestamp', precision: 3 },
  photo: { type: 'bytea' },
  data: { type: 'jsonb' },
  tags: { type: 'text', array: true },
  words: { type: 'simple-array' },
  state: { type: 'enum', enum: ['new', 'sold'] },
  size: { type: 'enum', enum: ['extra-large'] },
  level: { type: 'enum', enum: [1, 2] },
  wait: { type: 'interval' },
  $odd: { type: 'int', name: 'odd' },
  secret: { type: 'text', select: false, nullable: true },
  internal: { type: 'text', nullable: true },
}

const widgetConfig = (ormName, url) => `
  import { Deimos } from 'deimos-ts'
  import { typeorm } from 'deimos-ts/typeorm'
  import { DataSource, EntitySchema } from ${JSON.stringify(join(root, 'node_modules', ormName, 'index.mjs'))}
  const columns = { ${Object.entries(COLUMNS).map(([name, { type, ...rest }]) => `${name}: { type: ${type.name ?? `'${type}'`}, ...${JSON.stringify(rest)} }`)} }
  const Place = new EntitySchema({ name: 'Place', columns: { city: { type: 'text' } } })
  const Maker = new EntitySchema({ name: 'Maker', columns: { id: { type: 'int', primary: true } } })
  const relations = { maker: { type: 'many-to-one', target: 'Maker' } }
  export const Widget = new EntitySchema({ name: 'Widget', columns, relations, embeddeds: { place: { schema: Place } } })
  export const dataSource = new DataSource({ type: 'postgres', url: '${url}', entities: [Widget, Maker], installExtensions: false })
  export default new Deimos({ database: typeorm(dataSource), logLevel: 'silent' })`

describe.each(['typeorm', 'typeorm-0.3'])('the schema of an entity, on %s', (ormName) => {
  test('is written with no connection, and carries every value of a row', async () => {
    const database = await databaseForTest()
    const app = appOf({ 'deimos.config.mjs': widgetConfig(ormName, database.url) })
    const printed = await app.deimos('generate', 'schema', 'Widget', '--namespace', 'shop', '--omit', 'internal')
    expect(printed).toContain('The relation maker is left out')
    expect(JSON.parse(app.read('schemas/shop/Widget.avsc')).fields[0]).toEqual({
      name: 'id',
      type: 'long',
      doc: COLUMNS.id.comment,
    })
    const { dataSource, Widget } = await import(join(app.folder, 'deimos.config.mjs'))
    expect(dataSource.isInitialized).toBe(false)
    await dataSource.setOptions({ synchronize: true }).initialize()
    onTestFinished(() => dataSource.destroy())
    const alike = {
      ...{ id: 2n ** 62n, count: 1, small: 2, ratio: 0.1, weight: 1.5, live: true, name: null, price: '12.30' },
      ...{ exact: '0.123456789012345678901', token: '123e4567-e89b-12d3-a456-426614174000', day: '2024-01-31' },
      ...{ clock: '08:30:00.000001', at: '2024-01-31T12:00:00.123456Z', photo: Buffer.from([0, 255]), tags: ['a'] },
      ...{ data: '{"a": 1}', state: 'sold', size: 'extra-large', level: 2, wait: '1 day', odd: 3, makerId: null },
    }
    const row = { ...alike, coarse: '2024-01-31 12:00:00.123', words: 'a,b', placeCity: 'Oslo', secret: 'hidden' }
    const names = Object.keys(row)
    const insert = `INSERT INTO widget (${names.map((name) => `"${name}"`)}) VALUES (${names.map((_, at) => `$${at + 1}`)})`
    await database.rows(insert, Object.values(row))
    const { deimos, sent } = publishingApp(app, typeorm(dataSource))
    entityPoller(deimos, Widget, { topic: 'widgets', schema: 'shop.Widget', fullTable: true })
    await deimos.migrate()
    const coarse = new Date('2024-01-31T12:00:00.123Z')
    expect(await sent('widgets')).toEqual([{ ...alike, coarse, words: ['a', 'b'], place: { city: 'Oslo' } }])
  })
})

test.each([
  ['Wodget', /did you mean "Widget"/],
  ['Widget --omit intrenal', /did you mean "internal"/],
  ['Widget --name ../../Up', /cannot name an Avro record/],
])('generate schema %s is refused, with the fix', async (line, message) => {
  const app = appOf({ 'deimos.config.mjs': widgetConfig('typeorm', (await databaseForTest()).url) })
  await expect(app.deimos('generate', 'schema', ...line.split(' '))).rejects.toThrow(message)
})
