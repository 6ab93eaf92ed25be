import { expect, test } from 'vitest'
import { schemaText } from '../../src/schema-backends/avro/print-schema.js'
import { arrayOf, backendsOf, failure, record, withDefault } from './support.js'

const order = record('Order', { id: 'long', note: withDefault('string', 'é') }, { namespace: 'shop' })
const text = JSON.stringify(order, null, 2)
const utf16 = (source) => Buffer.from(source, 'utf16le')
const load = (files, name = 'shop.Order') => backendsOf(files).store.get(name)

test.each([
  ['a byte-order mark', `\ufeff${text}`],
  ['CRLF', text.replaceAll('\n', '\r\n')],
  ['UTF-16', utf16(`\ufeff${text}`)],
  ['big-endian UTF-16', utf16(`\ufeff${text}`).swap16()],
  ['UTF-16 and no mark', utf16(text)],
  ['comments', `// An order\n/* of the shop */${text}`],
])('a file with %s loads the same', (_form, content) => {
  expect(JSON.parse(schemaText(load({ 'any name.AVSC': content })))).toEqual(order)
})

test.each([
  [text.replace('"id",', '"id"'), 7, 'it is not JSON (comma expected'],
  [text.replaceAll('\n', '\r\n').replace('"long"', '"lnog"'), 5, 'unknown type "lnog" (did you mean "long"?)'],
  [utf16(`\ufeff${text.replace('"é"', '5')}`), 9, 'the default of "note", 5, does not fit its type, string'],
  [Buffer.from(text, 'latin1'), 12, 'a character is not UTF-8'],
  [text.replace('"note"', '"id"'), 4, 'the field "id" appears twice'],
  [text.replace('"note"', '"my-note"'), 9, '"my-note" is not a name'],
  [text.replace('"long"', '"long", "type": "int"'), 7, '"type" is given twice'],
  [text.replace('"long"', '{ "type": "array" }'), 7, 'the array has no "items"'],
  [text.replace('"record"', '"recrod"'), 1, 'unknown type "recrod"'],
  ['', 1, 'the file is empty'],
])('a broken file is named with its line, case %#', async (content, line, problem) => {
  const error = await failure(() => load({ 'Order.avsc': content }))
  expect(error).toMatchObject({
    code: 'SCHEMA_INVALID',
    message: expect.stringContaining(`Order.avsc, line ${line}: ${problem}`),
  })
})

test('refuses a file that nests without end', () => {
  expect(() => load({ 'Order.avsc': '['.repeat(200_000) })).toThrow('nested too deeply')
})

test('a fault in a shared type names the file that defines it', () => {
  const files = { 'a.avsc': record('shop.Order', { item: 'Item' }), 'b.avsc': record('shop.Item', { sku: 'text' }) }
  expect(() => load(files)).toThrow('b.avsc, line 5: unknown type "text"')
})

test.each([
  ['a.avsc', 'z/z.avsc'],
  ['z/z.avsc', 'a.avsc'],
])('types in %s and %s may use each other', (first, second) => {
  const backends = backendsOf({
    [first]: record('shop.Order', { items: arrayOf('stock.Item'), gift: ['null', 'stock.Item'] }),
    [second]: record('stock.Item', { returnOf: ['null', 'shop.Order'] }),
  })
  const payload = { items: [{ returnOf: { items: [], gift: { returnOf: null } } }], gift: null }
  expect(backends.get().codec({ topic: 'orders', schema: 'shop.Order', key: 'none' }).coerce(payload)).toEqual(payload)
})

test('lists every named type, each with JSON that stands alone', () => {
  const { store } = backendsOf({
    'a.avsc': record('shop.Order', { item: 'Item' }),
    'b.avsc': record('shop.Item', { size: { type: 'enum', name: 'Size', symbols: ['S'] } }),
    '.#a.avsc': 'not JSON',
  })
  expect(store.list()).toMatchObject([
    { name: 'shop.Item', isNested: false },
    { name: 'shop.Order', file: expect.stringMatching(/a\.avsc$/), json: { fields: [{ type: { name: 'Item' } }] } },
    { name: 'shop.Size', isNested: true, type: { kind: 'enum' } },
  ])
})

test('a schema with no name goes by its path', () => {
  expect(load({ 'shop/OrderKey.avsc': ['null', 'string'] }, 'shop.OrderKey').kind).toBe('union')
})

test('refuses to guess between two files that define a name in different ways', () => {
  expect(() => load({ 'a.avsc': order, 'b.avsc': record('shop.Order', {}) })).toThrow(/a\.avsc.*b\.avsc.*"old"/)
  expect(load({ 'a.avsc': order, 'b.avsc': { ...order, doc: 'A copy' } }).name).toBe('shop.Order')
})

test.each([
  [{ schema: 'shop.Ordr' }, {}, 'SCHEMA_NOT_FOUND', 'did you mean "shop.Order"?'],
  [{ schema: 'Order' }, {}, 'SCHEMA_NOT_FOUND', 'did you mean "shop.Order"?'],
  [{}, { path: '/nonexistent' }, 'SCHEMA_NOT_FOUND', 'set schemas.path'],
  [{ key: { field: 'ID' } }, {}, 'CONFIG_INVALID', 'did you mean "id"?'],
  [{ schema: { '~standard': {} } }, {}, 'CONFIG_INVALID', "schemaBackend: 'json'"],
])('making a codec for %j with %j fails at once', async (more, config, code, hint) => {
  const backend = backendsOf({ 'a.avsc': order }, config).get()
  const error = await failure(() => backend.codec({ topic: 'orders', schema: 'shop.Order', key: 'none', ...more }))
  expect(error).toMatchObject({ code, message: expect.stringContaining(hint) })
})
