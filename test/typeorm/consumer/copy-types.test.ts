import { writeFileSync } from 'node:fs'
import { expect, test } from 'vitest'
import { startScript } from '../../support/child.js'
import { brokers, supervisorForTest, unique } from '../../support/services.js'
import { createTopic } from '../../support/topics.js'
import { appForTest, TYPEORMS } from '../../support/typeorm.js'
import { until } from '../../support/until.js'
import { id } from './support.js'

const logical = (type, logicalType, more = {}) => ({ type, logicalType, ...more })
const list = (items) => ({ type: 'array', items: ['null', items] })
const micros = logical('long', 'timestamp-micros')

/** By column: its options, its Avro type, and the values of two rows. A third row is all NULL. */
const TYPES = {
  big: [{ type: 'bigint' }, 'long', '9223372036854775807', '-9007199254740993'],
  exact: [
    { type: 'numeric', precision: 30, scale: 10 },
    logical('bytes', 'decimal', { precision: 30, scale: 10 }),
    '12345678901234567890.0123456789',
    '-0.1',
  ],
  free: [{ type: 'numeric' }, 'string', '1.500', 'NaN'],
  real: [{ type: 'double precision' }, 'double', '0.30000000000000004', '-1e-300'],
  zoned: [{ type: 'timestamptz' }, micros, '2024-11-03 01:30:00.123456-07', '1883-01-01 00:00:00.000001+00'],
  // Neither exists on the clocks of one of the zones.
  zoneless: [{ type: 'timestamp' }, micros, '2024-03-10 02:30:00.654321', '2024-09-29 03:00:00'],
  wall: [
    { type: 'timestamp' },
    logical('long', 'local-timestamp-micros'),
    '2024-03-10 02:30:00.000001',
    '2024-09-29 03:00',
  ],
  day: [{ type: 'date' }, logical('int', 'date'), '2024-02-29', '1969-12-31'],
  clock: [{ type: 'time' }, logical('long', 'time-micros'), '23:59:59.999999', '00:00'],
  uid: [
    { type: 'uuid' },
    logical('string', 'uuid'),
    'a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11',
    '00000000-0000-0000-0000-000000000000',
  ],
  mood: [
    { type: 'enum', enum: ['calm', 'Wild'], enumName: 'mood' },
    { type: 'enum', name: 'Mood', symbols: ['calm', 'Wild'] },
    'Wild',
    'calm',
  ],
  words: [{ type: 'text', array: true }, list('string'), String.raw`{"a,b","\"\\",NULL,"NULL","","😀"}`, '{}'],
  bigs: [{ type: 'bigint', array: true }, list('long'), '{9007199254740993,NULL}', '{0}'],
  times: [{ type: 'timestamp', array: true }, list(micros), '{"2024-03-10 02:30:00.000001"}', '{NULL}'],
  document: [{ type: 'jsonb' }, 'string', '{"n": 9007199254740993, "list": [1.5, null, "x"]}', '"text"'],
  bytes: [{ type: 'bytea' }, 'bytes', String.raw`\x00ff5c27`, String.raw`\x`],
}
const entries = Object.entries(TYPES)
const columns = {
  id,
  note: { type: 'text', nullable: true },
  created: { type: 'timestamp', createDate: true },
  ...Object.fromEntries(entries.map(([name, [options]]) => [name, { ...options, nullable: true }])),
}
const fields = [
  { name: 'id', type: 'int' },
  { name: 'note', type: 'string' },
  { name: 'created', type: micros },
  ...entries.map(([name, [, type]]) => ({ name, type: ['null', type] })),
]
const COPIES = ['json batch', 'json save', 'avro-local batch', 'avro-local save']
const ZONES = ['America/Los_Angeles', 'Pacific/Chatham']

test.each(TYPEORMS)(
  'R27, R28: column types survive the trip between time zones, on TypeORM $version',
  async ({ orm, version }) => {
    const { database } = await appForTest(orm, [new orm.EntitySchema({ name: 'source', columns })])
    for (const name of COPIES)
      await database.rows(`CREATE TABLE "${name.replace(' ', '_')}" (LIKE source INCLUDING ALL)`)
    const insert = `INSERT INTO source (id, ${entries.map(([name]) => `"${name}"`)}) VALUES ($1, ${entries.map((_, at) => `$${at + 2}`)})`
    for (const row of [1, 2]) await database.rows(insert, [row, ...entries.map(([, type]) => type[row + 1])])
    const [path, topic] = [supervisorForTest().folder('schemas'), unique()]
    writeFileSync(`${path}/everything.avsc`, JSON.stringify({ type: 'record', name: 'Everything', fields }))
    await Promise.all(
      ['json', 'avro-local'].map((backend) => createTopic({ name: `${topic}.${backend}`, partitions: 1 })),
    )
    const ends = (version === '1' ? ['produce', 'consume'] : ['consume', 'produce']).map((role, index) => {
      const argument = JSON.stringify({ role, url: database.url, brokers, topic, version, columns, path })
      return startScript('test/typeorm/consumer/copy-types.ts', [argument], { env: { TZ: ZONES[index] } })
    })
    const rowsOf = (table) => database.rows(`SELECT note, t::text FROM "${table.replace(' ', '_')}" AS t ORDER BY id`)
    const errors = () => ends.map(({ output }) => output.stderr).join('')
    const hasArrived = async (name) => String((await rowsOf(name)).map(({ note }) => note)) === 'second,first,first'
    await until(async () => errors().includes('Error') || (await Promise.all(COPIES.map(hasArrived))).every(Boolean))
    expect(errors()).not.toContain('Error')
    for (const name of COPIES) expect(await rowsOf(name), name).toEqual(await rowsOf('source'))
  },
)
