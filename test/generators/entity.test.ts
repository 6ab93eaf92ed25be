import { mkdirSync, symlinkSync } from 'node:fs'
import { join } from 'node:path'
import { typeorm } from 'deimos-ts/typeorm'
import { describe, expect, test } from 'vitest'
import { deliverDirectly } from '../../src/consumers/deliver-directly.js'
import { internalsOf } from '../../src/internals.js'
import { arrayOf, logical, record } from '../schema-backends/support.js'
import { root } from '../support/child.js'
import { deimosForTest } from '../support/deimos.js'
import { dataSourceForTest, TYPEORMS } from '../support/typeorm.js'
import { AWKWARD_SCHEMAS, EVERY_TYPE, everyValue, SCALARS } from './avro-cases.js'
import { appOf } from './support.js'

const LISTS = record('Lists', {
  id: 'int',
  ...Object.fromEntries(Object.entries(SCALARS).map(([name, [type]]) => [name, arrayOf(type)])),
})
const SCHEMAS = {
  ...AWKWARD_SCHEMAS,
  'schemas/all.avsc': EVERY_TYPE,
  'schemas/lists.avsc': LISTS,
  'schemas/stock.avsc': [
    record('StockKey', { shop: 'int', sku: 'string' }),
    record('Stock', {
      sku: 'string',
      box: ['null', record('Box', { count: 'long' })],
      at: logical('long', 'timestamp-micros'),
    }),
  ],
}

describe.each([
  { ...TYPEORMS[0], module: 'typeorm', language: '--ts' },
  { ...TYPEORMS[1], module: 'typeorm-0.3', language: '--ts' },
  { ...TYPEORMS[0], module: 'typeorm', language: '--js' },
])('generate entity $language, on TypeORM $version', ({ orm, module, language }) => {
  /** Runs the migration, and gives a way to feed the consumer. */
  async function generated(schema, ...args) {
    const tsconfig = { compilerOptions: { experimentalDecorators: true } }
    const app = appOf({ ...SCHEMAS, 'package.json': { type: 'module' }, 'tsconfig.json': tsconfig })
    mkdirSync(join(app.folder, 'node_modules'))
    symlinkSync(join(root, 'node_modules', module), join(app.folder, 'node_modules/typeorm'))
    await app.deimos('generate', 'entity', schema, language, ...args)
    const [[Entity], migrations, [declare]] = await Promise.all(
      ['entities', 'migrations', 'kafka/consumers'].map(app.exportsIn),
    )
    const { dataSource, database } = await dataSourceForTest(orm, [Entity], { synchronize: false, migrations })
    await (await dataSource.initialize()).runMigrations()
    const { upQueries } = await dataSource.driver.createSchemaBuilder().log()
    expect(upQueries, 'what TypeORM would change in the table').toEqual([])
    const schemas = { backend: 'avro-local', path: join(app.folder, 'schemas') }
    const deimos = deimosForTest({ database: typeorm(dataSource), schemas })
    declare(deimos)
    const [consumer] = internalsOf(deimos).consumers.all
    await consumer.handler.start?.()
    const codec = consumer.decoder.codec('t')
    const feed = async (key, payload) => {
      const message = { key: codec.encodeKey(key), value: payload && codec.encode(payload) }
      await deliverDirectly(consumer, [{ ...message, offset: 0, timestamp: 0, headers: {} }])
      return dataSource.manager.find(Entity)
    }
    return { app, feed, dataSource, database }
  }

  /** Each property holds what the class declares. */
  function expectDeclaredTypes(source, row) {
    const kindOf = (value) => {
      if (Array.isArray(value)) return `${kindOf(value[0])}[]`
      return value instanceof Date || Buffer.isBuffer(value) ? value.constructor.name : typeof value
    }
    const declared = [...source.matchAll(/^ {2}(\w+)!: (\w+(?:\[\])?)/gm)].filter(([, , type]) => !/unknown/.test(type))
    expect(declared.map(([, name]) => [name, kindOf(row[name])])).toEqual(
      declared.map(([, name, type]) => [name, type]),
    )
  }

  test('stores every Avro type, in a table that TypeORM would not change', async () => {
    const { app, feed } = await generated('all.Types', '--key', 'int')
    const [row] = await feed(1, { ...everyValue(), long: 2n ** 62n, array: [1, null] })
    expect(row).toMatchObject({
      long: '4611686018427387904',
      decimal: '1.50',
      date: '2024-01-31',
      timeMicros: '08:30:00',
      timestampMillis: new Date(5),
      bytes: Buffer.alloc(1),
      duration: { months: 0, days: 1, milliseconds: 0 },
      enum: 'HEARTS',
      array: [1, null],
      union: { n: 1 },
      null: null,
    })
    if (language === '--ts') expectDeclaredTypes(app.read('entities/types.ts'), row)
  })

  test('stores a list of each scalar type', async () => {
    const { app, feed } = await generated('Lists')
    const values = everyValue()
    const [row] = await feed(1, {
      id: 1,
      ...Object.fromEntries(Object.keys(SCALARS).map((name) => [name, [values[name]]])),
    })
    expect(row).toMatchObject({ long: ['1'], string: ['a'], timestampMillis: [new Date(5)] })
    if (language === '--ts') expectDeclaredTypes(app.read('entities/lists.ts'), row)
  })

  test('takes reserved words and awkward docs, and its migration reverts', async () => {
    const { feed, dataSource, database } = await generated('odd.class', '--table', 'very `odd` \\ Table')
    const longName = `long${'Name'.repeat(20)}`
    const alike = { new: 'a', default: 'delete', order: { tags: { a: 1 } }, xmin: 3, [longName]: 4 }
    const rows = await feed(1, { ...alike, id: 1, select: { at: 0 }, constructor: 'c', toString: 2 })
    expect(rows).toMatchObject([{ ...alike, id: '1', constructor_: 'c', toString_: 2 }])
    expect(await feed(1, null)).toEqual([])
    await dataSource.undoLastMigration()
    expect(await database.rows("SELECT FROM pg_tables WHERE tablename LIKE '%odd%'")).toEqual([])
  })

  test("makes a key schema's fields the primary key", async () => {
    const { feed, database } = await generated('Stock', '--key-schema', 'StockKey')
    await feed({ shop: 1, sku: 'a' }, { sku: 'a', at: 1, box: { count: 2n ** 62n } })
    expect(await database.rows("SELECT box->>'count' AS count FROM stock")).toEqual([{ count: '4611686018427387904' }])
    expect(await feed({ shop: 2, sku: 'a' }, { sku: 'a', at: 1 })).toHaveLength(2)
    expect(await database.rows("SELECT shop FROM stock WHERE at = '1970-01-01 00:00:00.000001Z'")).toHaveLength(2)
  })
})
