import * as valibot from 'valibot'
import { expect, test } from 'vitest'
import { z } from 'zod'
import { backendsOf, codecFor, failure, logical, record, withDefault } from './support.js'

const codecOf = (backend, schema = undefined) =>
  backendsOf({}).get(backend).codec({ topic: 'orders', schema, key: 'none' })

test.each([
  ['zod', z.object({ items: z.array(z.object({ price: z.number() })) })],
  ['valibot', valibot.object({ items: valibot.array(valibot.object({ price: valibot.number() })) })],
  ['a validator that waits', z.object({ items: z.array(z.object({ price: z.number() })) }).refine(async () => true)],
])('json is checked both ways by %s', async (_name, schema) => {
  const codec = codecOf('json', schema)
  const [good, bad] = [{ items: [{ price: 1 }] }, { items: [{ price: '1' }] }]
  const message = expect.stringContaining('items[0].price: ')
  expect(await codec.decode(await codec.encode(good))).toEqual(good)
  expect(await failure(() => codec.encode(bad))).toMatchObject({ code: 'PAYLOAD_INVALID', message })
  const bytes = Buffer.from(JSON.stringify(bad))
  expect(await failure(() => codec.decode(bytes))).toMatchObject({ code: 'DECODE_FAILED', message })
})

test("json sends the validator's output, and gives its output", () => {
  const codec = codecOf('json', z.object({ at: z.coerce.date(), count: z.number().default(1) }))
  const bytes = codec.encode({ at: 0, secret: 'x' })
  expect(bytes.toString()).toBe('{"at":"1970-01-01T00:00:00.000Z","count":1}')
  expect(codec.decode(bytes)).toEqual({ at: new Date(0), count: 1 })
})

test('R15: json reads a large integer exactly, and leaves digits in strings alone', () => {
  const bytes = Buffer.from('\ufeff{"id": 9007199254740993, "note": "\\" 9007199254740993"}')
  expect(codecOf('json').decode(bytes)).toEqual({ id: 9007199254740993n, note: '" 9007199254740993' })
})

test.for([Number.NaN, new Set(), () => 1, [undefined], new Date(Number.NaN)].map((value) => ({ value })))(
  'json refuses what it would lose: %o',
  (payload) => {
    expect(() => codecOf('json').encode(payload)).toThrow('expected a JSON value')
  },
)

test('mock needs no schema file and heeds no validator', () => {
  expect(codecOf('mock', 'shop.Missing').encode({ a: 1 }).toString()).toBe('{"a":1}')
  expect(codecOf('mock', z.never()).encode({ a: 1 }).toString()).toBe('{"a":1}')
})

test('plain passes text and bytes as they are', () => {
  const codec = codecOf('plain')
  expect(codec.encode('é')).toEqual(Buffer.from('é'))
  expect(codec.decode(codec.encode(Buffer.from([255, 0])))).toEqual(Buffer.from([255, 0]))
})

const order = record('shop.Order', {
  id: { field: { type: 'long', aliases: ['number'] } },
  at: withDefault(['null', logical('long', 'timestamp-millis')], null),
  weight: withDefault('float', 0.1),
  hash: withDefault('bytes', 'a'),
})

test('avro-validation writes plain JSON', () => {
  const bytes = codecFor(order, { backend: 'avro-validation' }).encode({ id: '9007199254740993', at: new Date(0) })
  expect(bytes.toString()).toBe('{"id":9007199254740993,"at":"1970-01-01T00:00:00.000Z","weight":0.1,"hash":"YQ=="}')
})

test("avro-validation reads another version's JSON, and refuses what does not fit", () => {
  const codec = codecFor(order, { backend: 'avro-validation' })
  expect(codec.decode(Buffer.from('{"number":1,"added":true}'))).toMatchObject({ id: 1, at: null })
  expect(() => codec.decode(Buffer.from('{"id":"secret"}'))).toThrow(/id: expected a long, got a string$/)
})
