import { afterEach, describe, expect, test, vi } from 'vitest'
import { arrayOf, codecFor, failure, logical, mapOf, record, withDefault } from './support.js'

const decimal = logical('bytes', 'decimal', { precision: 11, scale: 2 })
const fixed = (size, more = {}) => ({ type: 'fixed', name: 'Fixed', size, ...more })
const fixedDecimal = fixed(8, { logicalType: 'decimal', precision: 18, scale: 3 })
const duration = fixed(12, { logicalType: 'duration' })
const status = { type: 'enum', name: 'Status', symbols: ['PLACED', 'SHIPPED'] }
const [date, millis, micros] = [
  logical('int', 'date'),
  logical('long', 'timestamp-millis'),
  logical('long', 'timestamp-micros'),
]
const uuid = '123e4567-e89b-12d3-a456-426614174000'
const noon = new Date('2024-01-31T12:00:00.123Z')

const codecOf = (type, config = {}) => codecFor(record('Box', { value: type }), config)
const through = (type, value, config = {}) => {
  const codec = codecOf(type, config)
  return codec.decode(codec.encode({ value })).value
}
const bodyOf = (type, value) => codecOf(type).encode({ value }).toString('hex', 10)

afterEach(() => vi.unstubAllEnvs())

describe.each(['avro-local', 'avro-validation'])('%s', (backend) => {
  test.for([
    ['boolean', 'false', false],
    ['boolean', 'true', true],
    ['int', '-12', -12],
    ['int', '12.00', 12],
    ['int', 12n, 12],
    ['long', '9007199254740991', 9007199254740991],
    ['long', '9007199254740993', 9007199254740993n],
    ['long', -(2n ** 63n), -(2n ** 63n)],
    ['long', 5n, 5],
    ['float', '1.5', 1.5],
    ['float', 0.1, Math.fround(0.1)],
    ['double', '1e3', 1000],
    ['double', 1234567890123456800, 1234567890123456800],
    ['double', '1234567890123456800', 1234567890123456800],
    ['double', Number.NaN, Number.NaN],
    ['double', -Infinity, -Infinity],
    ['string', 12, '12'],
    ['string', noon, '2024-01-31T12:00:00.123Z'],
    ['string', '\ufeffa\ufffd', '\ufeffa\ufffd'],
    ['bytes', new Uint8Array([255]), Buffer.from([255])],
    [fixed(2), Buffer.from([1, 2]), Buffer.from([1, 2])],
    [status, 'SHIPPED', 'SHIPPED'],
    [mapOf(arrayOf('long')), new Map([['a', ['1']]]), { a: [1] }],
    [decimal, 19.99, '19.99'],
    [decimal, '1.500', '1.50'],
    [decimal, '-.5', '-0.50'],
    [decimal, '1e3', '1000.00'],
    [fixedDecimal, '-999999999999999.999', '-999999999999999.999'],
    [logical('bytes', 'big-decimal'), '-1.2500', '-1.2500'],
    [logical('string', 'uuid'), uuid, uuid],
    [fixed(16, { logicalType: 'uuid' }), uuid, uuid],
    [duration, { days: 2 }, { months: 0, days: 2, milliseconds: 0 }],
    [date, '1969-12-31', '1969-12-31'],
    [date, new Date('2024-02-29'), '2024-02-29'],
    [date, 1, '1970-01-02'],
    [logical('int', 'time-millis'), '08:30', '08:30:00.000'],
    [logical('long', 'time-micros'), '23:59:59.999999', '23:59:59.999999'],
    [millis, noon, noon],
    [millis, noon.getTime(), noon],
    [millis, '2024-01-31T14:00:00.123+02:00', noon],
    [millis, '2024-01-31 12:00:00.123+00', noon],
    [micros, '2024-01-31T12:00:00.123999Z', noon],
    [micros, -1, new Date(-1)],
    [logical('long', 'timestamp-nanos'), noon, noon],
    [logical('long', 'local-timestamp-millis'), '2024-01-31 12:00', '2024-01-31T12:00:00.000'],
    [logical('long', 'local-timestamp-micros'), '2024-01-31T12:00:00.000001', '2024-01-31T12:00:00.000001'],
    [logical('long', 'local-timestamp-nanos'), '2024-01-31T12:00:00.000000001', '2024-01-31T12:00:00.000000001'],
    [logical('long', 'unheard-of'), 5, 5],
    [['null', 'long'], undefined, null],
    [['null', 'long'], '5', 5],
    [['long', 'string'], '5', '5'],
    [['int', 'long', 'double'], 1.5, 1.5],
    [['float', 'double'], 0.1, 0.1],
    [['boolean', 'int'], '5', 5],
    [[status, 'string'], 'LOST', 'LOST'],
  ])('%j takes %o and gives %o', ([type, given, expected]) => {
    expect(through(type, given, { backend })).toEqual(expected)
  })

  test.for([
    ['boolean', 0],
    ['boolean', 'no'],
    ['int', 1.5],
    ['int', '1.5'],
    ['int', ''],
    ['int', '0x10'],
    ['int', true],
    ['int', 2 ** 31],
    ['long', 2 ** 53],
    ['long', 2n ** 63n],
    ['long', noon],
    ['float', 16_777_217],
    ['float', 1e39],
    ['double', 2n ** 53n + 1n],
    ['double', '1e999'],
    ['double', '1,5'],
    ['string', null],
    ['string', undefined],
    ['string', {}],
    ['string', '\ud800'],
    ['bytes', 'YQ=='],
    [fixed(2), Buffer.alloc(3)],
    [status, 'placed'],
    [arrayOf('string'), 'abc'],
    [mapOf('int'), [1]],
    [decimal, '1.005'],
    [decimal, 0.1 + 0.2],
    [decimal, '1000000000'],
    [decimal, '1e99999'],
    [logical('string', 'uuid'), 'abc'],
    [duration, { weeks: 1 }],
    [date, '2023-02-29'],
    [date, '01/02/2024'],
    [date, noon],
    [logical('int', 'time-millis'), '24:00'],
    [millis, '2024-01-31T12:00:00'],
    [millis, '2024-01-31T12:00:00.1234Z'],
    [millis, new Date(Number.NaN)],
    [logical('long', 'timestamp-nanos'), new Date('2300-01-01')],
    [logical('long', 'local-timestamp-millis'), '2024-01-31T12:00:00Z'],
    [['null', 'int', 'boolean'], 1.5],
  ])('%j refuses %o', async ([type, value]) => {
    const error = await failure(() => codecOf(type, { backend }).encode({ value }))
    expect(error).toMatchObject({
      code: 'PAYLOAD_INVALID',
      message: expect.stringMatching(/: value: expected .+, got /),
    })
  })

  test('R15: a long is exact, and always a bigint when asked', () => {
    expect(through('long', 9007199254740993n, { backend })).toBe(9007199254740993n)
    expect(through(arrayOf(['null', 'long']), [1, null], { backend, longs: 'bigint' })).toEqual([1n, null])
    expect(through('int', 1, { backend, longs: 'bigint' })).toBe(1)
  })

  test('keepMicroseconds gives finer timestamps as ISO strings', () => {
    const config = { backend, keepMicroseconds: true }
    expect(through(micros, '2024-01-31T12:00:00.123456Z', config)).toBe('2024-01-31T12:00:00.123456Z')
    expect(through(micros, -1, config)).toBe('1969-12-31T23:59:59.999999Z')
    expect(through(millis, noon, config)).toEqual(noon)
  })
})

test('R19: a decimal makes an exact round trip, in the bytes that the specification gives', () => {
  expect(through(decimal, '-12.30')).toBe('-12.30')
  expect(bodyOf(decimal, '-12.30')).toBe('04fb32')
  expect(['1.27', '1.28', '-1.28', '0'].map((each) => bodyOf(decimal, each))).toEqual([
    '027f',
    '040080',
    '0280',
    '0200',
  ])
  expect(bodyOf(fixedDecimal, '-0.001')).toBe('ffffffffffffffff')
})

test('a decimal may declare the largest precision', () => {
  expect(through(logical('bytes', 'decimal', { precision: 2 ** 31 - 1, scale: 2 }), '-12.3')).toBe('-12.30')
})

test('a decimal whose precision is not a number is not sent as text', () => {
  expect(() => through({ ...decimal, precision: '11' }, '12.30')).toThrow('no valid precision and scale')
})

test.each(['Asia/Tokyo', 'America/Los_Angeles'])('a Date from pg keeps its day and wall clock in %s', (zone) => {
  vi.stubEnv('TZ', zone)
  expect(through(date, new Date(2024, 0, 31))).toBe('2024-01-31')
  expect(through(logical('long', 'local-timestamp-millis'), new Date(2024, 0, 31, 8))).toBe('2024-01-31T08:00:00.000')
})

describe('unions of records', () => {
  const [card, cash] = [record('pay.Card', { number: 'string' }), record('pay.Cash', { amount: 'int' })]
  const gift = record('pay.Gift', { number: 'string' })

  test('R17: take and give plain values', () => {
    for (const value of ['free', { number: '1' }, { amount: 2 }]) {
      expect(through(['string', card, cash], value)).toEqual(value)
    }
    expect(bodyOf(['string', card, cash], { amount: 2 })).toBe('0404')
  })

  test('R17: a value that fits two names the field and the way to choose', () => {
    expect(() => through([card, gift], { number: '1' })).toThrow(
      'value: the value fits both pay.Card and pay.Gift: say which, as { "pay.Card": value }',
    )
    expect(bodyOf([card, gift], { 'pay.Gift': { number: '1' } })).toBe('020231')
  })

  test('report the fault inside the nearest record', () => {
    expect(() => through(['string', card, cash], { amount: 'x' })).toThrow('value.amount: expected an int, got "x"')
  })

  test('that nest are not tried an exponential number of times', () => {
    const b = record('B', { next: ['null', 'A', 'B'], tag: 'boolean' })
    const a = record('A', { next: ['null', 'A', b], tag: 'int' })
    let value = null
    for (let depth = 0; depth < 80; depth++) value = { next: value, tag: true }
    expect(through(['null', a, 'B'], value)).toEqual(value)
  })
})

describe('records', () => {
  const order = record('shop.Order', { items: arrayOf(record('Item', { price: 'double' })) })

  test('an error gives the path, what was expected and what came', () => {
    expect(() => codecFor(order).encode({ items: [{ price: 1 }, { price: '2' }, { price: 'dear' }] })).toThrow(
      'Invalid shop.Order payload of topic "orders": items[2].price: expected a double, got "dear"',
    )
  })

  test('an unknown field is an error at any depth', () => {
    expect(() => codecFor(order).encode({ items: [], extra: 1 })).toThrow('extra: unknown field of shop.Order')
    expect(() => codecFor(order).encode({ items: [{ prise: 1 }] })).toThrow(
      'items[0].prise: unknown field of shop.Item (did you mean "price"?)',
    )
  })

  test('a missing field takes its default, and null does not', () => {
    expect(through(withDefault(decimal, '\u00ff'), undefined)).toBe('-0.01')
    expect(through(withDefault(['string', 'null'], 'x'), null)).toBeNull()
    expect(() => through(withDefault('int', 1), null)).toThrow('expected an int, got null')
  })

  test('names that every object inherits are only data', () => {
    const fields = [
      { name: '__proto__', type: mapOf('int') },
      { name: 'constructor', type: ['null', 'string'] },
    ]
    const decoded = through({ type: 'record', name: 'Odd', fields }, JSON.parse('{"__proto__":{"__proto__":1}}'))
    expect(JSON.stringify(decoded)).toBe('{"__proto__":{"__proto__":1},"constructor":null}')
    expect(Object.getPrototypeOf(decoded)).toBe(Object.prototype)
  })

  test("takes a class's instance, with its getters", () => {
    class Item {
      get price() {
        return 2
      }
    }
    expect(codecFor(order).coerce({ items: [new Item()] })).toEqual({ items: [{ price: 2 }] })
  })
})

describe('message_id and timestamp', () => {
  test.for([
    ['string', '2024-01-31T12:00:00.123Z'],
    [['null', micros], noon],
    ['long', noon.getTime()],
    ['int', 1706702400],
  ])('are filled in when the payload lacks them: %j', ([timestamp, expected], { onTestFinished }) => {
    vi.useFakeTimers({ now: noon })
    onTestFinished(() => vi.useRealTimers())
    const codec = codecFor(record('Event', { message_id: 'string', timestamp }))
    const [first, second] = [{}, {}].map((payload) => codec.decode(codec.encode(Object.freeze(payload))))
    expect(first).toEqual({ message_id: expect.stringMatching(/^[\da-f-]{36}$/), timestamp: expected })
    expect(second.message_id).not.toBe(first.message_id)
    expect(codec.fields().map(({ required }) => required)).toEqual([false, false])
  })

  test('are kept when it has them', () => {
    const codec = codecFor(record('Event', { message_id: 'string', timestamp: ['null', 'long'] }))
    expect(codec.coerce({ message_id: 'mine', timestamp: null })).toEqual({ message_id: 'mine', timestamp: null })
  })
})
