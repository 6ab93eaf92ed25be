import avsc from 'avsc'
import fc from 'fast-check'
import { expect, test } from 'vitest'
import { arrayOf, codecFor, logical, mapOf, record } from './support.js'

const seed = 20_240_131
const bytes = (constraints = {}) => fc.uint8Array(constraints).map((each) => Buffer.from(each))
const text = fc.oneof(fc.string({ unit: 'binary' }), fc.string({ minLength: 60, maxLength: 70 }))

/** Each is a schema and its values. */
const plainScalars = [
  ['boolean', fc.boolean()],
  ['int', fc.integer()],
  // avsc handles no long past 2^52.
  ['long', fc.integer({ min: -(2 ** 52) + 1, max: 2 ** 52 - 1 })],
  ['float', fc.float({ noNaN: true }).map((each) => each + 0)],
  [
    'double',
    fc.oneof(fc.double({ noNaN: true }), fc.double({ min: 1e15, max: 1e22, noNaN: true })).map((each) => each + 0),
  ],
  ['string', text],
  ['bytes', bytes()],
  [{ type: 'fixed', name: 'Named', size: 3 }, bytes({ minLength: 3, maxLength: 3 })],
  [{ type: 'enum', name: 'Named', symbols: ['A', 'B', 'C'] }, fc.constantFrom('A', 'B', 'C')],
]
const moments = fc.date({ noInvalidDate: true, min: new Date('0001-01-01'), max: new Date('9999-12-31') })
const richScalars = [
  [
    'long',
    fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n).map((each) => (Number.isSafeInteger(Number(each)) ? Number(each) : each)),
  ],
  [logical('long', 'timestamp-millis'), fc.date({ noInvalidDate: true })],
  [logical('long', 'timestamp-micros'), moments],
  [logical('int', 'date'), moments.map((each) => each.toISOString().slice(0, 10))],
  [logical('int', 'time-millis'), moments.map((each) => each.toISOString().slice(11, -1))],
  [logical('long', 'local-timestamp-micros'), moments.map((each) => each.toISOString().replace('Z', '007'))],
  [logical('string', 'uuid'), fc.uuid()],
  [logical('bytes', 'decimal', { precision: 38, scale: 2 }), fc.stringMatching(/^-?[1-9]\d{0,35}\.\d\d$/)],
]

/** A record's schema, of any shape, with one value. */
function cases(scalars) {
  const recordOf = (fields) => [
    record('Named', Object.fromEntries(fields.map(([type], index) => [`f${index}`, type]))),
    fc.record(Object.fromEntries(fields.map(([, values], index) => [`f${index}`, values])), { noNullPrototype: true }),
  ]
  const keys = fc.string({ maxLength: 5 }).filter((key) => key !== '__proto__')
  const { root } = fc.letrec((tie) => ({
    root: fc.array(tie('any'), { maxLength: 5 }).map(recordOf),
    single: fc.oneof(
      { maxDepth: 3 },
      { arbitrary: fc.constantFrom(...scalars), weight: 3 },
      tie('root'),
      tie('any').map(([type, values]) => [arrayOf(type), fc.array(values, { maxLength: 3 })]),
      tie('any').map(([type, values]) => [
        mapOf(type),
        fc.dictionary(keys, values, { maxKeys: 3, noNullPrototype: true }),
      ]),
    ),
    any: fc.oneof(
      tie('single'),
      tie('single').map(([type, values]) => [['null', type], fc.option(values)]),
    ),
  }))
  return root.chain(([type, values]) => {
    let count = 0
    const schema = JSON.parse(JSON.stringify(type).replaceAll('"Named"', () => `"shop.T${count++}"`))
    return fc.tuple(fc.constant(schema), values)
  })
}

test('bytes and fingerprints agree with avsc', () => {
  const agrees = ([schema, value]) => {
    const oracle = avsc.Type.forSchema(schema)
    const ours = codecFor(schema).encode(value)
    expect(ours.subarray(10)).toEqual(oracle.toBuffer(value))
    expect(ours.subarray(2, 10)).toEqual(rabin(JSON.stringify(oracle.schema())))
  }
  fc.assert(fc.property(cases(plainScalars), agrees), { seed, numRuns: 300 })
})

/** avsc gives the canonical form and not its CRC-64, so this takes it bit by bit, with no table. */
function rabin(canonicalForm) {
  const empty = 0xc15d213aa4d7a795n
  let value = empty
  for (const byte of Buffer.from(canonicalForm)) {
    value ^= BigInt(byte)
    for (let bit = 0; bit < 8; bit++) value = value & 1n ? (value >> 1n) ^ empty : value >> 1n
  }
  return Buffer.from(value.toString(16).padStart(16, '0'), 'hex').reverse()
}

test.each(['avro-local', 'avro-validation'])('%s gives back any value of any schema', (backend) => {
  const survives = ([schema, value]) => {
    const codec = codecFor(schema, { backend })
    expect(codec.decode(codec.encode(value))).toEqual(value)
  }
  fc.assert(fc.property(cases([...plainScalars, ...richScalars]), survives), { seed, numRuns: 300 })
})

test.each(['avro-local', 'avro-validation'])(
  '%s meets damaged bytes with DECODE_FAILED and no other error',
  (backend) => {
    const damages = fc.array(fc.tuple(fc.nat(), fc.nat(3), bytes({ maxLength: 10 })), { minLength: 10, maxLength: 10 })
    let refused = 0
    const copes = ([schema, value], edits) => {
      const codec = codecFor(schema, { backend, maxItems: 10_000 })
      const good = codec.encode(value)
      const header = backend === 'avro-local' ? 10 : 0
      for (const [place, cut, inserted] of edits) {
        const at = header + (place % (good.length - header + 1))
        try {
          codec.decode(Buffer.concat([good.subarray(0, at), inserted, good.subarray(at + cut)]))
        } catch (error) {
          expect(error).toMatchObject({ code: 'DECODE_FAILED' })
          refused++
        }
      }
      const shorter = good.subarray(0, edits[0][0] % good.length)
      expect(() => codec.decode(shorter)).toThrow('Cannot decode')
    }
    fc.assert(fc.property(cases([...plainScalars, ...richScalars]), damages, copes), { seed, numRuns: 200 })
    expect(refused).toBeGreaterThan(1000)
  },
)

test('every long at a boundary of the encoding has the bytes that plain arithmetic gives', () => {
  const codec = codecFor('long', { longs: 'bigint' })
  const edges = Array.from({ length: 64 }, (_, bit) =>
    [-2n, -1n, 0n, 1n].map((step) => 2n ** BigInt(bit) + step),
  ).flat()
  for (const value of [...edges, ...edges.map((each) => -each)].filter((each) => BigInt.asIntN(64, each) === each)) {
    const expected = []
    for (let rest = value < 0n ? -2n * value - 1n : 2n * value; rest > 0n || expected.length === 0; rest /= 128n) {
      expected.push(Number(rest % 128n) + (rest > 127n ? 128 : 0))
    }
    expect([...codec.encode(value).subarray(10)]).toEqual(expected)
    expect(codec.decode(codec.encode(value))).toBe(value)
  }
})

test('json gives back any JSON value, with large integers exact and large doubles still numbers', () => {
  const codec = codecFor('null', { backend: 'json' })
  const values = fc.tuple(
    fc.jsonValue().map((each) => JSON.parse(JSON.stringify(each))),
    fc.bigInt(2n ** 53n, 2n ** 64n),
    fc.double({ min: 1e15, max: 1e22, noNaN: true }),
  )
  fc.assert(
    fc.property(values, (value) => void expect(codec.decode(codec.encode(value))).toEqual(value)),
    { seed, numRuns: 300 },
  )
})
