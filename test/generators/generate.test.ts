import { join } from 'node:path'
import { expect, test } from 'vitest'
import { record } from '../schema-backends/support.js'
import { deimosForTest } from '../support/deimos.js'
import { appOf, configOf } from './support.js'

const ORDER = { 'schemas/order.avsc': record('shop.Order', { id: 'long', sku: 'string' }) }

test('types --check fails when the file is missing or stale, and writes nothing', async () => {
  const app = appOf(ORDER)
  await expect(app.deimos('generate', 'types', '--check')).rejects.toThrow(/schema-types.ts is missing/)
  await app.deimos('generate', 'types')
  const checkedOut = app.read('kafka/schema-types.ts').replaceAll('\n', '\r\n')
  app.write('kafka/schema-types.ts', checkedOut)
  expect(await app.deimos('generate', 'types', '--check')).toBe('unchanged kafka/schema-types.ts\n')
  app.write('schemas/order.avsc', record('shop.Order', { id: 'string' }))
  await expect(app.deimos('generate', 'types', '--check')).rejects.toThrow(/does not match the schemas/)
  expect(app.read('kafka/schema-types.ts')).toBe(checkedOut)
  expect(await app.deimos('generate', 'types')).toBe('update    kafka/schema-types.ts\n')
})

test('types replaces no file that it did not write', async () => {
  const app = appOf({ ...ORDER, 'mine.ts': 'export {}' })
  await expect(app.deimos('generate', 'types', '--out', 'mine.ts')).rejects.toThrow(/--force/)
})

test("types reads the config's folder, and the current version of each schema", async () => {
  const app = appOf({
    'own.mjs': configOf({ schemas: { path: 'avro' } }),
    'avro/Order.avsc': record('Order', { now: 'int' }),
    'avro/old/Order.avsc': record('Order', { before: 'int' }),
  })
  await app.deimos('-c', 'own.mjs', 'generate', 'types')
  expect(app.read('kafka/schema-types.d.ts')).toContain('now: number')
  expect(app.read('kafka/schema-types.d.ts')).not.toContain('before')
})

test('types names the file and line of a broken schema', async () => {
  const app = appOf({ 'schemas/a.avsc': record('A', { id: 'lnog' }) })
  await expect(app.deimos('generate', 'types')).rejects.toThrow(/a.avsc.*\d.*did you mean "long"/)
})

test('a topic finds the schema that is named like it, and its id', async () => {
  const app = appOf({ ...ORDER, 'package.json': { name: '@acme/mailer' } })
  await app.deimos('generate', 'consumer', 'orders')
  expect(app.read('kafka/consumers/orders.ts')).toMatch(
    /schema: 'shop.Order',\s+key: \{ field: 'id' \},\s+groupId: 'acme-mailer'/,
  )
})

test('a second consumer of a topic gets a name and a group of its own', async () => {
  const app = appOf({ ...ORDER, 'package.json': { name: 'shop' } })
  await app.deimos('generate', 'consumer', 'orders')
  await app.deimos('generate', 'consumer', 'orders', '--name', 'Audit')
  const deimos = deimosForTest({ schemas: { backend: 'avro-local', path: join(app.folder, 'schemas') } })
  expect((await app.exportsIn('kafka/consumers')).map((declare) => declare(deimos))).toMatchObject([
    { name: 'audit', groupId: 'shop-audit' },
    { name: 'orders', groupId: 'shop' },
  ])
})

test('with JSON payloads no schema is needed or written', async () => {
  const app = appOf({ 'deimos.config.mjs': configOf({ schemas: { backend: 'json' } }) })
  await app.deimos('generate', 'producer', 'clicks', '--key', 'plain')
  expect(app.files()).toEqual(['deimos.config.mjs', 'kafka/producers/clicks.mjs'])
  expect(app.read('kafka/producers/clicks.mjs')).toMatch(/topic: 'clicks',\s+key: 'plain',/)
})

test.each([
  ['producer orders --schema shop.Ordre', /did you mean "shop.Order"/],
  ['consumer orders --key skew', /did you mean "sku"/],
  ['producer orders --key-schema shop.Key', /defines "shop.Key"/],
  ['producer addresses', /choose between eu.Address and us.Address/],
  ['poller orders --mode changes --key none', /needs a key/],
  ['poller a.b.c', /cannot name a table/],
  ['entity eu.Address', /needs a primary key.*one of zip/],
  ['entity string', /is no record/],
  ['entity shop.Order --table a.b', /cannot name a table/],
  ["entity shop.Order --table it's", /cannot name a table/],
  ['schema Widget', /needs "database: typeorm/],
])('generate %s is refused, with the fix', async (line, message) => {
  const addresses = ['eu', 'us'].map((region) => record(`${region}.Address`, { zip: 'string' }))
  const app = appOf({ ...ORDER, 'schemas/addresses.avsc': addresses })
  await expect(app.deimos('generate', ...line.split(' '))).rejects.toThrow(message)
  expect(app.files()).toHaveLength(2)
})

test("a migration goes in the app's folder, after its newest one", async () => {
  const app = appOf({ 'src/migration/9000000000000-Users.ts': '' })
  await app.deimos('generate', 'migration')
  expect(app.read('src/migration/9000000000001-Deimos.ts')).toContain('export class Deimos9000000000001')
})

test('a migration of an older Deimos is kept, and followed by a new one', async () => {
  const app = appOf({ 'migrations/1700000000000-Deimos.sql': '-- 001-outbox' })
  await app.deimos('generate', 'migration', '--sql')
  expect(app.files().map(app.read)).toEqual(['-- 001-outbox', expect.stringContaining('kafka_messages')])
})

test.each([
  ['{ "compilerOptions": { /* "experimentalDecorators": true */ } }', true],
  ['{ "compilerOptions": { "experimentalDecorators": true, } }', false],
])('an entity asks for decorators only when they are off: %s', async (tsconfig, asks) => {
  const printed = await appOf({ ...ORDER, 'tsconfig.json': tsconfig }).deimos('generate', 'entity', 'shop.Order')
  expect(printed.includes('Turn on "experimentalDecorators"')).toBe(asks)
})
