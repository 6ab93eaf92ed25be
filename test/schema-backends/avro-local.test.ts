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
