import { entityConsumer } from 'deimos-ts/typeorm'
import fc from 'fast-check'
import { expect, test } from 'vitest'
import { range } from '../../consumers/support.js'
import { deimosForTest, nextEvent } from '../../support/deimos.js'
import { TYPEORMS } from '../../support/typeorm.js'
import { until } from '../../support/until.js'
import { copyForTest, id, optional } from './support.js'

const [{ orm }] = TYPEORMS
const item = { name: 'item', columns: { id, name: { type: 'text', unique: true }, n: optional('int') } }
const named = (key, name = `n${key}`) => [key, { name }]
const untilWaiting = ({ rows }) =>
  until(async () => {
    const sql = `SELECT FROM pg_stat_activity WHERE datname = current_database() AND wait_event_type = 'Lock'`
    return (await rows(sql)).length > 0
  })

test('R29: 21,846 rows of 3 columns go in one transaction', async () => {
  const { declare, rows } = await copyForTest(orm, [item])
  await declare('item').deliverAll(range(21_846).map((key) => [key, { id: key, name: `n${key}`, n: key }]))
  expect(await rows('SELECT count(*)::int, count(DISTINCT xmin::text)::int FROM item')).toEqual([[21_846, 1]])
})

test('a batch leaves what its messages would leave one by one', async () => {
  const columns = {
    id,
    a: optional('int'),
    b: { type: 'int', default: 9 },
    gone: { ...optional('timestamptz'), deleteDate: true },
  }
  const { declare, rows } = await copyForTest(orm, [{ name: 'item', columns }])
  const payload = fc.option(fc.record({ a: fc.option(fc.nat(3)), b: fc.nat(3) }, { requiredKeys: [] }), { freq: 3 })
  const batches = fc.array(fc.array(fc.tuple(fc.nat(2), payload), { minLength: 1 }), { maxLength: 3 })
  const property = fc.asyncProperty(batches, fc.boolean(), fc.boolean(), async (list, softDelete, compact) => {
    await rows('DELETE FROM item')
    const { deliverAll } = declare('item', { softDelete, compact })
    const model = new Map()
    for (const [key, given] of list.flat()) {
      if (given) model.set(key, { a: null, b: 9, ...model.get(key), ...given, gone: false })
      else if (!softDelete) model.delete(key)
      else if (model.has(key)) model.get(key).gone = true
    }
    for (const batch of list) await deliverAll(batch)
    const expected = Array.from(model, ([key, { a, b, gone }]) => [key, a, b, gone]).sort((x, y) => x[0] - y[0])
    expect(await rows('SELECT id, a, b, gone IS NOT NULL FROM item ORDER BY id')).toEqual(expected)
  })
  await fc.assert(property, { seed: 6, numRuns: 80 })
})

test('without compact, each message of a key is written', async () => {
  const { declare, rows } = await copyForTest(orm, [
    { name: 'item', columns: { ...item.columns, v: { type: 'int', version: true } } },
  ])
  const thrice = (key) => ['a', 'b', 'c'].map((name) => named(key, name + key))
  await declare('item').deliverAll(thrice(1))
  await declare('item', { compact: false }).deliverAll(thrice(2))
  expect(await rows('SELECT name, v FROM item ORDER BY id')).toEqual([
    ['c1', 1],
    ['c2', 3],
  ])
})

test('a swap of unique values, and keys that differ only to us, get through', async () => {
  const { declare, rows } = await copyForTest(orm, [item])
  const { deliver } = declare('item')
  await deliver(named(1, 'a'), named(2, 'b'), named(3, 'c'))
  await deliver(named(1, 'tmp'), named(2, 'a'), named(1, 'b'), [3, null], named(4, 'c'))
  await deliver(['04', { n: 1 }], [4, { n: 2 }], ['004', { n: 3 }])
  expect(await rows('TABLE item ORDER BY id')).toEqual([
    [1, 'b', null],
    [2, 'a', null],
    [4, 'c', 3],
  ])
})

test('keyless messages go by the payload, or are appended', async () => {
  const columns = { id: { ...id, generated: true }, name: optional('text') }
  const { declare, rows } = await copyForTest(orm, [{ name: 'log', columns }, item])
  const { deliver } = declare('log', { key: 'none' })
  await deliver([null, { name: 'a' }], ['1', { name: 'a', id: null }], [null, {}])
  await deliver([null, { id: 2, name: 'b' }])
  expect(await rows('TABLE log ORDER BY id')).toEqual([
    [1, 'a'],
    [2, 'b'],
    [3, null],
  ])
  await expect(deliver([null, null])).rejects.toMatchObject({ code: 'KEY_INVALID' })
  await expect(declare('item').deliver([null, { name: 'a' }])).rejects.toThrow('no value for "id"')
})

test('hooks filter, map, decide deletion, and hear of the commit', async () => {
  const { declare, rows } = await copyForTest(orm, [item])
  const heard = []
  const { deliver } = declare('item', {
    key: 'plain',
    keyAttributes: (key) => ({ id: key.slice(2) }),
    filter: async ({ payload }) => payload?.title !== 'spam',
    shouldDelete: ({ payload }) => payload?.state === 'gone',
    attributes: ({ title }) => (title === 'skip' ? null : { name: title }),
    afterCommit: async (messages) =>
      heard.push([messages.map(({ key }) => key), await rows('SELECT name FROM item ORDER BY 1')]),
  })
  await deliver(
    ['i:1', { title: 'a' }],
    ['i:2', { title: 'b' }],
    ['i:3', { title: 'spam' }],
    ['i:4', { title: 'skip' }],
  )
  await deliver(['i:1', null], ['i:2', { state: 'gone' }])
  expect(heard).toEqual([
    [
      ['i:1', 'i:2'],
      [['a'], ['b']],
    ],
    [['i:2'], [['a']]],
  ])
  const misspelt = declare('item', { attributes: (payload) => ({ ...payload, nmae: 'x' }) })
  await expect(misspelt.deliver([1, { extra: 1 }])).rejects.toThrow('did you mean "name"')
  await expect(declare('item', { attributes() {} }).deliver([1, {}])).rejects.toThrow('returned nothing')
})

test('a bad row holds back only its own key, until it is mended or dead-lettered', async () => {
  const { deimos, declare, rows } = await copyForTest(orm, [item])
  await rows('ALTER TABLE item ADD CONSTRAINT small CHECK (n < 10)')
  const heard = []
  const patient = declare('item', { afterCommit: (messages) => heard.push(...messages.map(({ offset }) => offset)) })
  const hasty = declare('item', { retry: { minMs: 1, attempts: 2 }, deadLetter: 'dead' })
  await patient.send(named(1), [2, { name: 'b', n: 10 }], named(3), [2, { name: 'later' }], named(4))
  await hasty.send(named(5), [6, { name: 'f', n: 'six' }], named(7))
  const events = [
    nextEvent(deimos, 'consumer.retry', ({ retryCount }) => retryCount === 3),
    nextEvent(deimos, 'consumer.deadLetter'),
  ]
  await deimos.start(['consumers'])
  expect((await Promise.all(events))[1]).toMatchObject({ topic: hasty.topic, offset: 1 })
  await until(async () => (await hasty.committed()) === 3)
  expect((await rows('SELECT id FROM item ORDER BY id')).flat()).toEqual([1, 3, 4, 5, 7])
  expect(await patient.committed()).toBeOneOf([undefined, 0])
  await rows('ALTER TABLE item DROP CONSTRAINT small')
  await until(async () => (await patient.committed()) === 5)
  expect(await rows('SELECT name, n FROM item WHERE id = 2')).toEqual([['later', 10]])
  expect(heard).toEqual([0, 2, 4, 1, 3])
})

test('with a checkpoint, an appended row is written once, and a row may return to an earlier state', async () => {
  const columns = { id: { ...id, generated: true }, name: { type: 'text' } }
  const { declare, rows } = await copyForTest(orm, [{ name: 'log', columns }])
  const { deliver } = declare('log', { checkpoint: true })
  const messages = [named(null, 'x'), named(9, 'a'), named(9, 'b'), named(9, 'a')]
  await expect(deliver(...messages, [8, {}])).rejects.toThrow('not-null')
  await deliver(...messages)
  await deliver(...messages)
  expect(await rows('SELECT name FROM log ORDER BY name')).toEqual([['a'], ['x']])
})

test('a deadlock is retried, and uses no attempt', async () => {
  const app = await copyForTest(orm, [item])
  const { deliver } = app.declare('item')
  await deliver(named(1), named(2))
  const other = await app.database.pool.connect()
  await other.query(`BEGIN; SET LOCAL deadlock_timeout = '1min'; UPDATE item SET n = 0 WHERE id = 2`)
  const retried = nextEvent(app.deimos, 'consumer.deadlock')
  // It passes its first wait only once the other is waiting too, so that its own check finds the deadlock.
  const first = await app.database.pool.connect()
  await first.query('BEGIN; UPDATE item SET n = 0 WHERE id = 1')
  const written = deliver([2, { n: 2 }], [1, { n: 1 }])
  await untilWaiting(app)
  const locked = other.query('LOCK item IN EXCLUSIVE MODE; COMMIT')
  await until(
    async () => (await app.rows('SELECT FROM pg_locks WHERE NOT granted AND relation = $$item$$::regclass')).length > 0,
  )
  await first.query('COMMIT')
  await Promise.all([retried, written, locked])
  for (const client of [first, other]) client.release()
  expect((await app.rows('SELECT n FROM item ORDER BY id')).flat()).toEqual([1, 2])
})

test('members that write the same keys in opposite orders neither deadlock nor duplicate', async () => {
  const columns = { id: { ...id, generated: true }, sku: { type: 'text' }, n: optional('int') }
  const { deimos, declare, rows } = await copyForTest(orm, [item, { name: 'loose', columns }])
  const deadlocks = []
  deimos.on('consumer.deadlock', (event) => deadlocks.push(event))
  const consumers = [declare('item'), declare('loose', { key: { field: 'sku' } })]
  for (const n of range(3)) {
    const messages = range(300).map((key) => [key, { name: `n${key}`, n }])
    await Promise.all(consumers.flatMap(({ deliverAll }) => [deliverAll(messages), deliverAll(messages.toReversed())]))
  }
  expect(
    await rows('SELECT count(*)::int, min(n) FROM item UNION ALL SELECT count(*)::int, min(n) FROM loose'),
  ).toEqual([
    [300, 2],
    [300, 2],
  ])
  expect(deadlocks).toEqual([])
})

test('a message that loses the race to insert its key updates the row', async () => {
  const app = await copyForTest(orm, [item])
  const other = await app.database.pool.connect()
  await other.query(`BEGIN; INSERT INTO item VALUES (1, 'other')`)
  const written = app.declare('item').deliver(named(1))
  await untilWaiting(app)
  await other.query('COMMIT')
  other.release()
  await written
  expect(await app.rows('SELECT name FROM item')).toEqual([['n1']])
})

test('a database outage dead-letters nothing', async () => {
  const { deimos, declare, rows } = await copyForTest(orm, [item])
  let cuts = 0
  const cut = async (_, manager) => cuts++ >= 4 || manager.query('SELECT pg_terminate_backend(pg_backend_pid())')
  const { send, committed } = declare('item', { filter: cut, retry: { minMs: 1, attempts: 1 }, deadLetter: 'dead' })
  await send(named(1), named(2))
  await deimos.start(['consumers'])
  await until(async () => (await committed()) === 2)
  expect(await rows('SELECT id FROM item ORDER BY id')).toEqual([[1], [2]])
  expect((await deimos.status()).consumers).toMatchObject([{ deadLetters: 0 }])
})

test('refuses options that do not fit, and names the fix', async () => {
  expect(() => entityConsumer(deimosForTest(), 'item', { topic: 't', groupId: 'g' })).toThrow('typeorm(dataSource)')
  const parent = { type: 'many-to-one', target: 'tree', treeParent: true }
  const tree = { name: 'tree', columns: { id }, trees: [{ type: 'materialized-path' }], relations: { parent } }
  const { deimos, declare, dataSource } = await copyForTest(orm, [item, tree])
  expect(() => declare('item', { compacted: true })).toThrow('did you mean "compact"')
  const cases = [
    [{ findBy: ['nam'] }, 'did you mean "name"'],
    [{ key: { field: 'sku' } }, '"findBy"'],
    [{ softDelete: true }, 'delete date column'],
    [{ relations: ['lines'] }, 'no relation of item'],
  ]
  for (const [options, text] of cases) await expect(declare('item', options).deliver([1, {}])).rejects.toThrow(text)
  await expect(declare('item').deliver([1, [1]])).rejects.toMatchObject({ code: 'PAYLOAD_INVALID' })
  await expect(declare('tree').deliver([1, {}])).rejects.toThrow("Set mode: 'save'")
  await expect(deimos.start(['consumers'])).rejects.toMatchObject({ code: 'CONFIG_INVALID' })
  await dataSource.query('DROP TABLE item')
  await expect(declare('item').deliver([1, {}])).rejects.toThrow("Run your app's migrations")
})
