import { afterAll, beforeAll, describe, expect, test } from 'vitest'
import { startFakeRegistry } from '../../src/testing/fake-registry.js'
import { arrayOf, backendsOf, failure, record, withDefault } from './support.js'

const files = {
  'Order.avsc': record('shop.Order', {
    id: 'long',
    note: ['null', 'string'],
    items: withDefault(arrayOf(record('Item', { sku: 'string', price: 'double' })), []),
  }),
  'OrderKey.avsc': record('shop.OrderKey', { region: 'string', id: 'long' }),
}
const order = { id: 42, note: 'naïve ☕ 🎉', items: [{ sku: 'a', price: 1.5 }] }

let registry: Awaited<ReturnType<typeof startFakeRegistry>>
beforeAll(async () => {
  registry = await startFakeRegistry({ compatibility: 'NONE' })
})
afterAll(() => registry.close())

describe.each(['avro-registry', 'avro-local', 'avro-validation', 'json', 'plain', 'mock'])('%s', (backend) => {
  const isAvro = backend.startsWith('avro')
  const codecOf = (key = 'none') =>
    backendsOf(files, { backend, registryUrl: registry.url })
      .get()
      .codec({ topic: 'orders', schema: 'shop.Order', key })
  // The plain backend gives back the text that was sent.
  const seen = (payload) => (backend === 'plain' ? JSON.stringify(payload) : payload)

  test('another app decodes what one encodes', async () => {
    expect(await codecOf().decode(await codecOf().encode(order))).toEqual(seen(order))
  })

  test('neither changes a payload nor reuses the bytes that it gave', async () => {
    const codec = codecOf()
    const first = await codec.encode(Object.freeze(order))
    const copy = Buffer.from(first)
    await codec.encode({ ...order, id: 43, note: 'x'.repeat(100_000) })
    expect(first).toEqual(copy)
  })

  test('works without a promise once it has met the schema', async () => {
    const codec = codecOf({ field: 'id' })
    await codec.decode(await codec.encode(order))
    await codec.decodeKey(await codec.encodeKey(1))
    expect(codec.decode(codec.encode(order))).toEqual(seen(order))
    expect(codec.decodeKey(codec.encodeKey(2))).toBe(2)
  })

  test('a plain key is UTF-8 text', () => {
    const codec = codecOf('plain')
    expect(codec.encodeKey('é1')).toEqual(Buffer.from([0xc3, 0xa9, 0x31]))
    expect(codec.encodeKey(42)).toEqual(Buffer.from('42'))
    expect(codec.decodeKey(Buffer.from('é1'))).toBe('é1')
  })

  test('a field key decodes to its value, and equal keys are equal bytes in any app', async () => {
    const [one, other] = [codecOf({ field: 'id' }), codecOf({ field: 'id' })]
    expect(await one.encodeKey(42)).toEqual(await other.encodeKey(42n))
    expect(await one.encodeKey(42)).not.toEqual(await one.encodeKey(43))
    expect(await other.decodeKey(await one.encodeKey(2n ** 53n + 1n))).toBe(2n ** 53n + 1n)
  })

  test('a schema key decodes to its record, and its bytes do not depend on the order of properties', async () => {
    const codec = codecOf({ schema: 'shop.OrderKey' })
    const bytes = await codec.encodeKey({ id: 1, region: 'eu' })
    expect(await codec.encodeKey({ region: 'eu', id: 1 })).toEqual(bytes)
    expect(await codec.decodeKey(bytes)).toEqual({ region: 'eu', id: 1 })
  })

  test.each(['plain', { field: 'id' }, { schema: 'shop.OrderKey' }])('refuses a missing key under %j', async (key) => {
    for (const value of [undefined, null, Number.NaN]) {
      expect(await failure(() => codecOf(key).encodeKey(value))).toMatchObject({ code: 'KEY_INVALID' })
    }
  })

  test('validate refuses what encode refuses, with the topic and the path', async () => {
    const codec = codecOf()
    const bad = { ...order, items: [order.items[0], { sku: 'b', price: new Map() }] }
    const error = await failure(() => codec.encode(bad))
    expect(error).toMatchObject({ code: 'PAYLOAD_INVALID', retriable: false })
    expect(error.message).toMatch(/topic "orders": items\[1\]\.price: expected .*, got a Map$/)
    expect((await failure(() => codec.validate(bad))).message).toBe(error.message)
    expect(await codec.validate(order)).toBeUndefined()
  })

  test('coerce gives what a consumer would see', async () => {
    const codec = codecOf()
    const loose = { id: '42', note: new Date(0) }
    const note = '1970-01-01T00:00:00.000Z'
    expect(await codec.coerce(loose)).toEqual(isAvro ? { id: 42, note, items: [] } : seen({ id: '42', note }))
    expect(await codec.coerce(loose)).toEqual(await codec.decode(await codec.encode(loose)))
  })

  test('lists the fields, if a schema has them', () => {
    const codec = codecOf({ schema: 'shop.OrderKey' })
    const fields = [
      { name: 'id', required: true, type: 'long' },
      { name: 'note', required: false, type: 'string' },
      { name: 'items', required: false, type: 'array' },
    ]
    expect(codec.fields?.()).toEqual(isAvro ? fields : undefined)
    expect(codec.keyFields?.()?.map(({ name }) => name)).toEqual(isAvro ? ['region', 'id'] : undefined)
  })

  test('blames the message for bytes that it cannot read, and does not quote them', async () => {
    const codec = codecOf({ field: 'id' })
    const reads = backend === 'plain' ? [codec.decodeKey] : [codec.decodeKey, codec.decode]
    for (const bytes of [Buffer.alloc(0), Buffer.from('secret'), (await codec.encodeKey(300)).subarray(0, -1)]) {
      for (const read of reads) {
        const error = await failure(() => read(bytes))
        expect(error).toMatchObject({ code: 'DECODE_FAILED', message: expect.not.stringContaining('secret') })
      }
    }
  })
})

test.each(['json', 'plain', 'mock', 'avro-validation'])('a field key of %s is {"id":42}', (backend) => {
  const target = { topic: 'orders', schema: 'shop.Order', key: { field: 'id' } }
  expect(backendsOf(files).get(backend).codec(target).encodeKey(42).toString()).toBe('{"id":42}')
})

test("a user's own backend is used as it is", () => {
  const backend = { codec: () => ({}) }
  expect(backendsOf({}, { backend }).get()).toBe(backend)
})
