import fc from 'fast-check'
import { describe, expect, onTestFinished, test } from 'vitest'
import { internalsOf } from '../../src/internals.js'
import { isoOf, parseMoment, sqlOf } from '../../src/typeorm/rows/moments.js'
import { tableOf } from '../../src/typeorm/rows/open-table.js'
import { payloadFields } from '../../src/typeorm/rows/shape.js'
import { folderOf, record } from '../schema-backends/support.js'
import { TYPEORMS } from '../support/typeorm.js'
import { appsForFile, id } from './producer/support.js'

const appOf = appsForFile()
const logical = (type, logicalType, more = {}) => ({ type, logicalType, ...more })
const list = (items) => ({ type: 'array', items })
const MICROS = logical('long', 'timestamp-micros')
const UUID = '6f1c1f0e-7a3b-4c57-9d6e-0b8f6f1a2c3d'
// The hour that New York skips.
const GAP = '2024-03-10T02:30:00.123456'
const cents = { to: (value) => value && value * 100, from: (value) => value && value / 100 }

/** The column, its Avro type, a value in SQL, and that value in a JSON payload. */
const CASES = {
  big: [{ type: 'bigint' }, 'long', '-9223372036854775808', '-9223372036854775808'],
  price: [
    { type: 'numeric' },
    logical('bytes', 'decimal', { precision: 40, scale: 20 }),
    `12345678901234567890.12345678901234567890`,
    '12345678901234567890.12345678901234567890',
  ],
  ratio: [{ type: 'float8' }, 'double', '0.30000000000000004', 0.1 + 0.2],
  nan: [{ type: 'real' }, 'float', 'NaN', 'NaN'],
  zoned: [{ type: 'timestamptz' }, MICROS, `${GAP}+05:30`, '2024-03-09T21:00:00.123456Z'],
  ancient: [{ type: 'timestamptz' }, MICROS, '0044-03-15 12:00+00 BC', '-000043-03-15T12:00:00.000Z'],
  zoneless: [{ type: 'timestamp' }, MICROS, GAP, `${GAP}Z`],
  wall: [{ type: 'timestamp' }, logical('long', 'local-timestamp-micros'), GAP, `${GAP}Z`],
  millis: [
    { type: 'timestamp' },
    logical('long', 'timestamp-millis'),
    '1969-12-31 23:59:59.999',
    '1969-12-31T23:59:59.999Z',
  ],
  never: [{ type: 'timestamptz' }, 'string', 'infinity', 'infinity'],
  day: [{ type: 'date' }, logical('int', 'date'), '2024-02-29', '2024-02-29'],
  clock: [{ type: 'time' }, logical('long', 'time-micros'), '23:59:59.999999', '23:59:59.999999'],
  uuid: [{ type: 'uuid' }, logical('string', 'uuid'), UUID, UUID],
  mood: [{ type: 'enum', enum: ['ok', 'sad'] }, { type: 'enum', name: 'Mood', symbols: ['ok', 'sad'] }, 'sad', 'sad'],
  moods: [{ type: 'enum', enum: ['a,b', 'c'], array: true }, list('string'), '{"a,b",c}', ['a,b', 'c']],
  level: [{ type: 'enum', enum: [1, 2] }, 'int', '2', 2],
  words: [
    { type: 'text', array: true },
    list(['null', 'string']),
    String.raw`{"NULL",NULL,"a\"\\{,","",😀}`,
    ['NULL', null, 'a"\\{,', '', '😀'],
  ],
  grid: [
    { type: 'bigint', array: true },
    list(list('long')),
    '{{9007199254740993},{1}}',
    [['9007199254740993'], ['1']],
  ],
  times: [
    { type: 'timestamptz', array: true },
    list(MICROS),
    `{"1850-01-01 00:00:00.000001+00"}`,
    ['1850-01-01T00:00:00.000001Z'],
  ],
  empty: [{ type: 'int', array: true }, list('int'), '{}', []],
  doc: [{ type: 'jsonb' }, 'string', '{"a": [9007199254740993, null]}', { a: [9007199254740993n, null] }],
  point: [{ type: 'jsonb' }, record('Point', { x: 'int' }), '{"x": 1}', { x: 1 }],
  files: [{ type: 'jsonb' }, list('bytes'), '[{"type": "Buffer", "data": [255]}]', [{ type: 'Buffer', data: [255] }]],
  blob: [{ type: 'bytea' }, 'bytes', String.raw`\x00ff5c`, 'AP9c'],
  flag: [{ type: 'boolean' }, 'boolean', 'f', false],
  code: [{ type: 'char', length: 3 }, 'string', 'a', 'a  '],
  csv: [{ type: 'simple-array' }, list('string'), 'a,b', ['a', 'b']],
  money: [{ type: 'int', transformer: cents }, 'double', '250', 2.5],
}
const each = (pick) => Object.fromEntries(Object.entries(CASES).map(([name, parts]) => [name, pick(parts)]))
const NAMES = Object.keys(CASES)

function inZone(zone) {
  const { TZ } = process.env
  process.env.TZ = zone
  onTestFinished(() => {
    if (TZ === undefined) delete process.env.TZ
    else process.env.TZ = TZ
  })
}

describe.each(TYPEORMS)('on TypeORM $version', ({ orm }) => {
  test.each([
    ['avro-local', 'America/New_York', '-c TimeZone=Asia/Kolkata'],
    ['json', 'Pacific/Kiritimati', '-c TimeZone=America/St_Johns -c bytea_output=escape -c DateStyle=German'],
  ])('R28: each column type goes to %s and back exactly, in %s with %s', async (backend, zone, session) => {
    inZone(zone)
    const Row = new orm.EntitySchema({
      name: 'Row',
      columns: { id, ...each(([column]) => ({ ...column, nullable: true })) },
    })
    const path = folderOf({
      'row.avsc': record(
        'Row',
        each(([, type]) => ['null', type]),
      ),
    })
    const app = await appOf(orm, [Row], { schemas: { backend, path, keepMicroseconds: true } }, { session })
    const rows = app.produce(Row, { schema: 'Row', timeZone: 'UTC' })
    const marks = NAMES.map((_, at) => `$${at + 1}`)
    const insert = (values) =>
      app.sql(`INSERT INTO "row" (${NAMES.map((name) => `"${name}"`)}) VALUES (${marks})`, values)
    await insert(Object.values(each(([, , value]) => value)))
    await insert(NAMES.map(() => null))
    await rows.publishList([1, 2])

    const { producers, runtime } = internalsOf(app.deimos)
    const { codec } = producers.all[0]
    const payloads = (await app.stored()).map(({ message }) => codec.decode(message))
    if (backend === 'json') expect(payloads[0]).toEqual({ id: 1, ...each(([, , , value]) => value) })
    else expect(payloads[0]).toMatchObject({ big: -(2n ** 63n), zoneless: `${GAP}Z`, wall: GAP, millis: new Date(-1) })
    const table = tableOf(app.dataSource, Row)
    const shapeOf = (name) => payloadFields(runtime.schemas, codec, 'Row')?.find((field) => field.name === name)
    for (const payload of payloads)
      await insert(NAMES.map((name) => table.find(name).toParameter(payload[name], shapeOf(name))))
    const texts = (await app.sql(`SELECT (to_jsonb(r) - 'id')::text AS text FROM "row" r ORDER BY id`)).map(
      ({ text }) => text,
    )
    expect(texts.slice(2)).toEqual(texts.slice(0, 2))
  })

  test.each(['UTC', 'Asia/Tokyo', 'America/Los_Angeles'])(
    'R27: a default create date is the same instant in %s',
    async (zone) => {
      inZone(zone)
      const Note = new orm.EntitySchema({ name: 'Note', columns: { id, createdAt: { type: Date, createDate: true } } })
      const path = folderOf({ 'note.avsc': record('Note', { createdAt: logical('long', 'timestamp-millis') }) })
      const app = await appOf(orm, [Note], { schemas: { backend: 'avro-local', path } }, { session: '-c TimeZone=UTC' })
      app.produce(Note, { schema: 'Note' })
      const [{ now }] = await app.manager.transaction(async (tx) => {
        await tx.save(Note, {})
        return tx.query('SELECT floor(extract(epoch FROM now()) * 1000)::float8 AS now')
      })
      const [{ message }] = await app.stored()
      expect(internalsOf(app.deimos).producers.all[0].codec.decode(message)).toEqual({ createdAt: new Date(now) })
    },
  )
})

test('a value that a column cannot take is refused, with the name of the column', async () => {
  const { orm } = TYPEORMS[0]
  const Row = new orm.EntitySchema({ name: 'Row', columns: { id, ...each(([column]) => column) } })
  const table = tableOf((await appOf(orm, [Row])).dataSource, Row)
  for (const [name, value] of [
    ['zoned', 'now'],
    ['day', '2023-02-29'],
    ['blob', '*'],
    ['words', 'a'],
    ['code', {}],
  ]) {
    expect(() => table.find(name).toParameter(value)).toThrow(`Row.${name} (`)
  }
})

test.each([
  ['Asia/Tokyo', 'Asia/Tokyo', undefined, []],
  ['Europe/London', 'UTC', undefined, [['dueAt']]],
  ['UTC', 'Asia/Tokyo', 'UTC', [['createdAt']]],
])(
  'with Node in %s, the database in %s and timeZone %s, start warns of %j',
  async (zone, sessionZone, timeZone, expected) => {
    inZone(zone)
    const { orm } = TYPEORMS[0]
    const columns = {
      id,
      createdAt: { type: Date, createDate: true },
      dueAt: { type: 'timestamp' },
      at: { type: 'timestamptz' },
    }
    const warned = []
    const logger = { debug() {}, info() {}, error() {}, warn: (fields) => warned.push(fields.columns) }
    const app = await appOf(
      orm,
      [new orm.EntitySchema({ name: 'Note', columns })],
      { logger },
      { session: `-c TimeZone=${sessionZone}` },
    )
    app.produce('Note', { timeZone })
    await app.deimos.start([])
    expect(warned).toEqual(expected)
  },
)

test('any instant survives its ISO and its SQL text', () => {
  const dates = fc.date({ min: new Date('-004000-01-01'), max: new Date('+200000-01-01'), noInvalidDate: true })
  const property = fc.property(fc.record({ date: dates, micros: fc.nat(999) }), (moment) => {
    expect(parseMoment(isoOf(moment))).toEqual(moment)
    expect(parseMoment(sqlOf(moment, false))).toEqual(moment)
  })
  fc.assert(property, { seed: 6 })
})
