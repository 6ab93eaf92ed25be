import { arrayOf, logical, mapOf, record, withDefault } from '../schema-backends/support.js'

const fixed = (name, size, more = {}) => ({ type: 'fixed', name, size, ...more })
const UUID = "'123e4567-e89b-12d3-a456-426614174000'"
const ZONED = ['new Date(5)', "'2024-01-31T12:00:00Z'", '7', '8n']
const LOCAL = ['new Date(5)', "'2024-01-31T12:00:00'", '7', '8n']
const DECIMALS = ["'1.50'", '1.5', '2n']

/** For each Avro type: values that a producer may give, as source text, and one that neither compiler nor codec takes. */
export const SCALARS = {
  null: ['null', ['null'], '1'],
  boolean: ['boolean', ['true'], '1'],
  int: ['int', ['1'], "'one'"],
  long: ['long', ['1', '2n ** 62n', "'42'"], "'one'"],
  float: ['float', ['1.5'], "'one'"],
  double: ['double', ['1.5'], 'true'],
  string: ['string', ["'a'"], '{}'],
  bytes: ['bytes', ['Buffer.alloc(1)', 'new Uint8Array(1)'], "'a'"],
  fixed: [fixed('Two', 2), ['Buffer.alloc(2)', 'new Uint8Array(2)'], "'ab'"],
  decimal: [logical('bytes', 'decimal', { precision: 5, scale: 2 }), DECIMALS, 'Buffer.alloc(1)'],
  fixedDecimal: [fixed('Money', 8, { logicalType: 'decimal', precision: 5, scale: 2 }), DECIMALS, 'true'],
  bigDecimal: [logical('bytes', 'big-decimal'), DECIMALS, 'true'],
  uuid: [logical('string', 'uuid'), [UUID], '1'],
  fixedUuid: [fixed('Id', 16, { logicalType: 'uuid' }), [UUID], 'Buffer.alloc(16)'],
  date: [logical('int', 'date'), ["'2024-01-31'", 'new Date(0)', '3'], 'true'],
  timeMillis: [logical('int', 'time-millis'), ["'08:30'", '3'], 'new Date(0)'],
  timeMicros: [logical('long', 'time-micros'), ["'08:30'", '3', '4n'], 'new Date(0)'],
  timestampMillis: [logical('long', 'timestamp-millis'), ZONED, 'true'],
  timestampMicros: [logical('long', 'timestamp-micros'), ZONED, 'true'],
  timestampNanos: [logical('long', 'timestamp-nanos'), ZONED, 'true'],
  localMillis: [logical('long', 'local-timestamp-millis'), LOCAL, 'true'],
  localMicros: [logical('long', 'local-timestamp-micros'), LOCAL, 'true'],
  localNanos: [logical('long', 'local-timestamp-nanos'), LOCAL, 'true'],
  duration: [fixed('Span', 12, { logicalType: 'duration' }), ['{ days: 1 }', '{ months: 1, milliseconds: 2 }'], '1'],
  unknownLogical: [logical('long', 'weight'), ['1', '2n ** 62n'], 'new Date(0)'],
  invalidDecimal: [logical('bytes', 'decimal'), ['Buffer.alloc(1)'], "'1.5'"],
}

export const COMPOSITES = {
  enum: [{ type: 'enum', name: 'Suit', symbols: ['HEARTS', 'class'] }, ["'HEARTS'", "'class'"], "'CLUBS'"],
  array: [arrayOf(['null', 'long']), ['[1, null, 2n ** 62n]', 'Object.freeze([1])'], '[true]'],
  arrays: [arrayOf(arrayOf('int')), ['[[1], []]'], '[1]'],
  map: [mapOf(logical('long', 'timestamp-micros')), ['{ a: 1 }', "new Map([['a', new Date(0)]])"], '{ a: true }'],
  optional: [['null', 'string'], ["'a'", 'null', 'undefined'], '[]'],
  defaulted: [withDefault('int', 4), ['1', 'undefined'], 'null'],
  empty: [record('Empty', {}), ['{}'], '{ a: 1 }'],
  union: [
    [record('Card', { n: 'int' }), record('Cash', { n: 'int' }), record('Iban', { code: 'string' }), 'boolean'],
    ["{ 'all.Card': { n: 1 } }", "{ code: 'x' }", 'true'],
    "{ 'all.Other': { n: 1 } }",
  ],
  recursive: [record('Tree', { kids: arrayOf('Tree') }), ['{ kids: [{ kids: [] }] }'], '{ kids: [{}] }'],
  filledInside: [record('Inner', { message_id: 'string' }), ["{ message_id: 'a' }"], '{}'],
}

export const EVERY_TYPE = record(
  'all.Types',
  Object.fromEntries(Object.entries({ ...SCALARS, ...COMPOSITES }).map(([name, [type]]) => [name, type])),
)

export const evaluate = (text) => new Function(`return (${text})`)()

/** A payload of `EVERY_TYPE`, from the first value of each case. */
export const everyValue = () =>
  Object.fromEntries(
    Object.entries({ ...SCALARS, ...COMPOSITES }).map(([name, [, [first]]]) => [name, evaluate(first)]),
  )

export const AWKWARD_DOC = `Ends */ here, 'a' "b" \`c\` \${d} \\\r\n// @ts-expect-error\u2028export const leak = 1\n@ts-expect-error`

const documented = (type) => ({ field: { type, doc: AWKWARD_DOC } })

/** Reserved words and globals as names, one name in two namespaces, and docs that would end a comment. */
export const AWKWARD_SCHEMAS = {
  'schemas/odd.avsc': record(
    'odd.class',
    {
      id: 'long',
      new: documented('string'),
      default: documented({ type: 'enum', name: 'Status', symbols: ['null', 'delete'], doc: AWKWARD_DOC }),
      select: record('Date', { at: logical('long', 'timestamp-millis') }),
      order: record('Record', { tags: mapOf('int') }),
      constructor: ['null', 'string'],
      toString: ['null', 'int'],
      xmin: 'int',
      [`long${'Name'.repeat(20)}`]: ['null', 'int'],
    },
    { doc: AWKWARD_DOC },
  ),
  'schemas/words.avsc': ['class', 'never', 'Buffer', 'Schemas', 'Producer', 'Object', 'Thing', 'ThingInput'].map(
    (name) => record(name, { [`of${name}`]: 'bytes' }),
  ),
  'schemas/eu.avsc': record('eu.Address', { postcode: 'string', part: record('inner.Part', { a: 'int' }) }),
  'schemas/us.avsc': record('us.Address', { zip: 'int', part: record('inner.Part', { b: 'string' }) }),
  'schemas/shop/OrderKey.avsc': ['string', 'int'],
}
