import { expect, test } from 'vitest'
import { AvroBinary } from '../../src/schema-backends/avro/binary.js'
import { parseSchema } from '../../src/schema-backends/avro/parse-schema.js'
import { blame } from '../../src/schema-backends/mismatch.js'
import { arrayOf, logical, mapOf, record, withDefault } from './support.js'

const binary = new AvroBinary({ longs: 'auto', keepMicroseconds: false, maxDepth: 100, maxItems: 1000 })

function read(writer, reader, value) {
  const bytes = binary.encoder(parseSchema(writer))(value)
  try {
    return binary.decoder(parseSchema(writer), parseSchema(reader))(bytes)
  } catch (thrown) {
    throw blame(thrown, 'DECODE_FAILED', 'it')
  }
}

const suit = (symbols, more = {}) => ({ type: 'enum', name: 'Suit', symbols, ...more })
const millis = logical('long', 'timestamp-millis')
const decimal = (scale) => logical('bytes', 'decimal', { precision: 9, scale })
const list = (fields) => record('List', { next: ['null', 'List'], ...fields })

test.for([
  ['int', 'long', 1, 1],
  ['int', 'double', 1, 1],
  ['long', 'double', 2n ** 60n, 2 ** 60],
  ['float', 'double', 1.5, 1.5],
  ['string', 'bytes', 'é', Buffer.from('é')],
  ['bytes', 'string', Buffer.from('é'), 'é'],
  ['int', ['null', 'long'], 1, 1],
  ['long', ['double', 'long'], 2n ** 60n, 2n ** 60n],
  [['null', 'int'], 'long', 1, 1],
  [['string', 'int'], ['null', 'long', 'string'], 'a', 'a'],
  [mapOf(arrayOf('int')), mapOf(arrayOf('double')), { a: [1] }, { a: [1] }],
  [suit(['A', 'B']), suit(['B', 'A']), 'B', 'B'],
  [suit(['A', 'B']), suit(['A'], { default: 'A' }), 'B', 'A'],
  ['long', millis, 5, new Date(5)],
  [logical('long', 'timestamp-micros'), millis, 5000, new Date(5)],
  [decimal(2), decimal(4), '1.25', '1.25'],
  [record('R', { a: 'int', b: 'string' }), record('R', { b: 'string', a: 'int' }), { a: 1, b: 'x' }, { a: 1, b: 'x' }],
  [record('R', { a: arrayOf('string'), b: 'int' }), record('R', { b: 'int' }), { a: ['x'], b: 1 }, { b: 1 }],
  [record('R', {}), record('R', { at: withDefault(millis, 5) }), {}, { at: new Date(5) }],
  [
    record('R', {}),
    record('R', { s: withDefault(record('S', { n: withDefault('int', 3) }), {}) }),
    {},
    { s: { n: 3 } },
  ],
  [record('a.R', { n: 'int' }), record('b.R', { n: 'int' }), { n: 1 }, { n: 1 }],
  [record('Old', { n: 'int' }), record('New', { n: 'int' }, { aliases: ['Old'] }), { n: 1 }, { n: 1 }],
  [record('R', { a: 'int' }), record('R', { b: { field: { type: 'int', aliases: ['a'] } } }), { a: 1 }, { b: 1 }],
  [list({}), list({ n: withDefault('int', 0) }), { next: { next: null } }, { n: 0, next: { n: 0, next: null } }],
])('reads %j as %j', ([writer, reader, value, expected]) => {
  expect(read(writer, reader, value)).toEqual(expected)
})

test.for([
  ['long', 'int', 1, 'written as long, which cannot be read as int'],
  [['null', 'int'], 'int', null, 'written as null, which cannot be read as int'],
  [logical('int', 'date'), millis, 1, 'written as date, which cannot be read as timestamp-millis'],
  [suit(['A', 'B']), suit(['A']), 'B', 'has no symbol "B": add it, or give the enum a default'],
  [record('R', {}), record('R', { n: 'int' }), {}, "n: the writer's schema lacks this field"],
  [record('Old', {}), record('New', {}), {}, 'add an alias'],
])('refuses to read %j as %j', ([writer, reader, value, message]) => {
  expect(() => read(writer, reader, value)).toThrow(message)
})

test('passes over a dropped field whose value no Date could hold, at any depth', () => {
  const writer = record('R', { old: record('Old', { until: millis }), n: 'int' })
  expect(read(writer, record('R', { n: 'int' }), { old: { until: 2n ** 63n - 1n }, n: 1 })).toEqual({ n: 1 })
})

test('gives each message a default of its own', () => {
  const reader = parseSchema(record('R', { tags: withDefault(arrayOf('string'), []) }))
  const decode = binary.decoder(parseSchema(record('R', {})), reader)
  decode(Buffer.alloc(0)).tags.push('changed')
  expect(decode(Buffer.alloc(0))).toEqual({ tags: [] })
})
