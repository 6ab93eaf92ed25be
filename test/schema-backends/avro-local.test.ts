import avsc from 'avsc'
import { expect, test } from 'vitest'
import { arrayOf, backendsOf, failure, logical, record, withDefault } from './support.js'

const target = { topic: 'orders', schema: 'shop.Order', key: { field: 'id' } }
const v1 = record('shop.Order', { id: 'int', note: 'string' })
const v2 = record('shop.Order', { id: 'long', note: 'string', tags: withDefault(arrayOf('string'), ['new']) })
const codecOf = (files, more = {}) =>
  backendsOf(files)
    .get()
    .codec({ ...target, ...more })

test('writes the single-object encoding, at once', () => {
  const bytes = codecOf({ 'a.avsc': v1 }).encode({ id: 7, note: 'hi' })
  // The fingerprint itself is checked against an independent implementation in the property tests.
  expect(bytes.subarray(0, 2)).toEqual(Buffer.from([0xc3, 0x01]))
  expect(bytes.subarray(10)).toEqual(avsc.Type.forSchema(v1).toBuffer({ id: 7, note: 'hi' }))
})

test.each([
  ['old/Order.avsc', 'Order.avsc'],
  ['Order.v1.avsc', 'Order.v2.avsc'],
  ['Order.v9.avsc', 'Order.v10.avsc'],
  ['v1/Order.avsc', 'v2/Order.avsc'],
  ['Order_v1.avsc', 'Order.avsc'],
  ['OrderV1.avsc', 'OrderV2.avsc'],
  ['Order.old.avsc', 'Order.avsc'],
])('reads payloads and keys written under %s as %s', (older, newer) => {
  const writer = codecOf({ 'Order.avsc': v1 })
  const reader = codecOf({ [older]: v1, [newer]: v2 })
  expect(reader.decode(writer.encode({ id: 7, note: 'hi' }))).toEqual({ id: 7, note: 'hi', tags: ['new'] })
  expect(reader.decodeKey(writer.encodeKey(7))).toBe(7)
  expect(reader.decode(reader.encode({ id: 8, note: '', tags: [] }))).toEqual({ id: 8, note: '', tags: [] })
})

test('reads a message written when only a shared type was older', () => {
  const order = record('shop.Order', { id: 'long', item: 'Item' })
  const item = record('shop.Item', { sku: 'string' })
  const newItem = record('shop.Item', { sku: 'string', count: withDefault('int', 1) })
  const bytes = codecOf({ 'Order.avsc': order, 'Item.avsc': item }).encode({ id: 1, item: { sku: 'a' } })
  const reader = codecOf({ 'Order.avsc': order, 'Item.avsc': newItem, 'old/Item.avsc': item })
  expect(reader.decode(bytes)).toEqual({ id: 1, item: { sku: 'a', count: 1 } })
})

test("says to add the writer's schema when the folder lacks it", async () => {
  const bytes = codecOf({ 'a.avsc': v1 }).encode({ id: 7, note: 'hi' })
  const error = await failure(() => codecOf({ 'a.avsc': v2 }).decode(bytes))
  expect(error).toMatchObject({ code: 'DECODE_FAILED', message: expect.stringContaining("add the writer's .avsc") })
})

test('decodes with no reader schema', () => {
  const files = { 'a.avsc': record('shop.Order', { id: 'long', at: logical('long', 'timestamp-millis') }) }
  const writer = codecOf(files)
  const reader = codecOf(files, { schema: undefined })
  expect(reader.decode(writer.encode({ id: 1, at: new Date(5) }))).toEqual({ id: 1, at: new Date(5) })
  expect(reader.decode(writer.encodeKey(1))).toEqual({ id: 1 })
  expect(reader.decodeKey(writer.encodeKey(1))).toBe(1)
})

test.each([
  [logical('long', 'timestamp-millis'), logical('long', 'timestamp-micros'), new Date(5)],
  [
    logical('bytes', 'decimal', { precision: 9, scale: 2 }),
    logical('bytes', 'decimal', { precision: 9, scale: 4 }),
    '1',
  ],
])('refuses versions that share a fingerprint and differ in unit: %j', async (before, after, value) => {
  const old = record('shop.Order', { id: 'int', value: before })
  const bytes = codecOf({ 'Order.avsc': old }).encode({ id: 1, value })
  const codec = codecOf({ 'old/Order.avsc': old, 'Order.avsc': record('shop.Order', { id: 'int', value: after }) })
  for (const call of [() => codec.decode(bytes), () => codec.encode({ id: 1, value })]) {
    expect(await failure(call)).toMatchObject({ code: 'SCHEMA_INVALID', message: expect.stringContaining('alias') })
  }

  const renamed = record('shop.Order', { id: 'int', exact: { field: { type: after, aliases: ['value'] } } })
  const { exact } = codecOf({ 'old/Order.avsc': old, 'Order.avsc': renamed }).decode(bytes)
  expect(exact).toEqual(value === '1' ? '1.00' : value)
})

test('lets a later version give a logical type to a field that had none', () => {
  const old = record('shop.Order', { id: 'int', at: 'long' })
  const next = record('shop.Order', { id: 'int', at: logical('long', 'timestamp-millis') })
  const bytes = codecOf({ 'Order.avsc': old }).encode({ id: 1, at: 5 })
  expect(codecOf({ 'old/Order.avsc': old, 'Order.avsc': next }).decode(bytes)).toEqual({ id: 1, at: new Date(5) })
})

test('a schema built in code wraps one of the folder, and reads its older versions', () => {
  const codecIn = (files) => {
    const backends = backendsOf(files)
    const schema = backends.store.define(record('shop.Placed', { type: 'string', body: 'shop.Order' }))
    return backends.get().codec({ topic: 'events', schema, key: 'none' })
  }
  const bytes = codecIn({ 'Order.avsc': v1 }).encode({ type: 'placed', body: { id: 1, note: '' } })
  expect(codecIn({ 'old/Order.avsc': v1, 'Order.avsc': v2 }).decode(bytes).body).toEqual({
    id: 1,
    note: '',
    tags: ['new'],
  })
})
