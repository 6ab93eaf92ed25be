import { expect, test } from 'vitest'
import { arrayOf, codecFor, failure, logical, mapOf, record } from './support.js'

const HUGE = 'feffffffffffffff7f'
const list = record('List', { next: ['null', 'List'] })
const nested = (depth) => (depth === 0 ? null : { next: nested(depth - 1) })

/** Decodes `hex` as if it followed the header of this schema. */
function decodeBody(schema, sample, hex, config = {}) {
  const codec = codecFor(schema, config)
  return codec.decode(Buffer.concat([codec.encode(sample).subarray(0, 10), Buffer.from(hex, 'hex')]))
}

test.for([
  ['string', '', `${HUGE}61`, 'cut short'],
  ['bytes', Buffer.alloc(0), `${HUGE}61`, 'cut short'],
  ['string', '', '01', 'a length is negative'],
  ['string', '', '02ff', 'not UTF-8'],
  ['double', 0, '0000', '8 bytes are needed and 2 are left'],
  ['boolean', true, '02', 'neither 0 nor 1'],
  ['int', 0, '8080808010', 'longer than 32 bits'],
  ['long', 0, 'ff'.repeat(50), 'longer than 64 bits'],
  ['int', 0, '0000', '1 bytes are left over'],
  [['null', 'int'], null, '04', 'no branch number 2'],
  [{ type: 'enum', name: 'E', symbols: ['A'] }, 'A', '01', 'no symbol number -1'],
  [arrayOf('null'), [], HUGE, 'schemas.maxItems'],
  [arrayOf(arrayOf('null')), [], `06${'80ea3000'.repeat(3)}00`, 'schemas.maxItems'],
  [mapOf('int'), {}, HUGE, 'schemas.maxItems'],
  [arrayOf('int'), [], '80b518', 'cut short'],
  [list, nested(1), '02'.repeat(100_000), 'nested more than 100 deep (the limit is schemas.maxDepth)'],
  [logical('long', 'timestamp-millis'), 0, HUGE, 'past what a Date holds'],
  [logical('bytes', 'decimal', { precision: 4 }), 0, `c801${'11'.repeat(100)}`, 'longer than its type allows'],
  [logical('bytes', 'big-decimal'), 0, '0e0201fdffffff0f', 'scale past'],
])('refuses bad bytes for %j, case %#', async ([schema, sample, hex, message]) => {
  const error = await failure(() => decodeBody(schema, sample, hex))
  expect(error).toMatchObject({ code: 'DECODE_FAILED', message: expect.stringContaining(message) })
  expect(error.message.length).toBeLessThan(400)
})

test('reads blocks that state their size, as Java may write them', () => {
  expect(decodeBody(arrayOf('int'), [], '03040204020600')).toEqual([1, 2, 3])
})

test.each(['avro-local', 'avro-validation', 'json'])('%s takes nesting up to maxDepth, and no cycle', (backend) => {
  const codec = codecFor(list, { backend, maxDepth: 1000 })
  const bytes = codec.encode(nested(1000))
  expect(JSON.stringify(codec.decode(bytes))).toBe(JSON.stringify(nested(1000)))
  expect(() => codecFor(list, { backend, maxDepth: 999 }).decode(bytes)).toThrow('schemas.maxDepth')
  expect(() => codec.encode(nested(1001))).toThrow('schemas.maxDepth')
  const cycle = { next: {} }
  cycle.next = cycle
  expect(() => codec.encode(cycle)).toThrow('schemas.maxDepth')
})

test('writes no more items than a consumer would read', () => {
  const codec = codecFor(arrayOf(mapOf('int')), { maxItems: 3 })
  expect(() => codec.encode([{ a: 1 }, { a: 1 }])).toThrow('more than 3 items')
  expect(codec.decode(codec.encode([{ a: 1, b: 2 }]))).toEqual([{ a: 1, b: 2 }])
})

test.each([
  ['avro-local', Buffer.from('{"id":1}'), 'json'],
  ['avro-local', Buffer.from([0, 0, 0, 0, 1, 2]), 'avro-registry'],
  ['avro-registry', codecFor('int').encode(1), 'avro-local'],
])('%s says which backend foreign bytes seem to be for', (backend, bytes, other) => {
  expect(() => codecFor('int', { backend }).decode(bytes)).toThrow(`the '${other}' backend`)
})
