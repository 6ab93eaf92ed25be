import { describe, expect, test } from 'vitest'
import { deliverDirectly } from '../../src/consumers/deliver-directly.js'
import { gate } from '../consumers/support.js'
import { deimosForTest, nextEvent } from '../support/deimos.js'
import { databaseForTest } from '../support/services.js'
import { appForTest, TYPEORMS } from '../support/typeorm.js'
import { until } from '../support/until.js'
import { checkpointsForTest, raw } from './support.js'

test('writes and publishes happen once, through a failure and a redelivery', async () => {
  const { deimos, declare, write, untilCommitted, record, seen, database } = await checkpointsForTest()
  const out = deimos.producer({ topic: 'out', backend: 'outbox' })
  const consumer = declare({
    checkpoint: true,
    async consume(payload, metadata) {
      await record(payload, metadata)
      await out.publish({ payload })
      if (payload === 2 && metadata.retryCount === 0) throw new Error('not yet')
    },
  })
  await write([1, 2, 1])
  await deimos.start(['consumers'])
  await untilCommitted(3)
  const again = nextEvent(deimos, 'consumer.message', ({ offset }) => offset === 2)
  await consumer.seek({ to: 'beginning' })
  await again
  expect(await seen()).toEqual([1, 2])
  expect(await database.rows('SELECT FROM kafka_messages')).toHaveLength(2)
})

test.each([
  ['commits', ['first']],
  ['rolls back', ['second']],
])('of two racing members, the second waits, and the first %s', async (end, expected) => {
  const { declare, deliver, record, seen, database } = await checkpointsForTest()
  const [entered, release] = [gate(), gate()]
  const names = ['first', 'second']
  const consumer = declare({
    checkpoint: true,
    async consume(_, metadata) {
      const name = names.shift()
      await record(name, metadata)
      entered.open()
      await release.opened
      if (name === 'first' && end === 'rolls back') throw new Error('lost')
    },
  })
  const first = deliver(consumer, raw(0, 1)).catch(() => {})
  await entered.opened
  const second = deliver(consumer, raw(0, 1))
  const waiting = `SELECT FROM pg_stat_activity WHERE datname = current_database() AND wait_event_type = 'Lock'`
  await until(async () => (await database.rows(waiting)).length === 1)
  release.open()
  await Promise.all([first, second])
  expect(await seen()).toEqual(expected)
})

test('duplicates are told by key and payload, by offset, or by an id, in each group apart', async () => {
  const { declare, deliver } = await checkpointsForTest()
  const [a, b] = [{ id: 1 }, { id: 1, more: true }]
  const raws = [raw(0, a), raw(1, a), raw(2, a, 'k'), raw(3, b), raw(4, { id: 2 })]
  const offsetsBy = async (id, groupId) => {
    const offsets = []
    const consumeBatch = (messages) => offsets.push(...messages.map(({ offset }) => offset))
    const consumer = declare({ groupId, checkpoint: { id }, consumeBatch })
    await deliver(consumer, ...raws.slice(0, 2))
    await deliver(consumer, ...raws)
    return offsets
  }
  expect(await offsetsBy('checksum', 'a')).toEqual([0, 2, 3, 4])
  expect(await offsetsBy(undefined, 'b')).toEqual([0, 2, 3, 4])
  expect(await offsetsBy('offset', 'c')).toEqual([0, 1, 2, 3, 4])
  expect(await offsetsBy(({ payload }) => payload.id, 'd')).toEqual([0, 4])
  for (const [index, id] of [undefined, null, '', {}, Number.NaN, Promise.resolve(1)].entries()) {
    await expect(offsetsBy(() => id, `e${index}`)).rejects.toThrow('"checkpoint.id" gave')
  }
})

test('a mark waits for the commit of the transaction', async () => {
  const { declare } = await checkpointsForTest()
  const marks = []
  const consumer = declare({
    checkpoint: true,
    async consume(payload, metadata) {
      metadata.mark(metadata.offset)
      await metadata.commit()
      if (payload === 'bad') throw new Error('bad')
    },
  })
  const given = { mark: (offset) => marks.push(offset), commit: async () => marks.push('commit') }
  await expect(deliverDirectly(consumer, [raw(0, 'good'), raw(1, 'bad')], given)).rejects.toThrow('bad')
  expect(marks).toEqual([0, 'commit'])
})

test('a serialization failure runs the whole transaction again', async () => {
  const { deimos, declare, deliver, record, seen } = await checkpointsForTest()
  let calls = 0
  const consumer = declare({
    checkpoint: true,
    async consume(_, metadata) {
      await record(++calls, metadata)
      if (calls === 1) await metadata.checkpoint.transaction().query(`DO $$ BEGIN RAISE SQLSTATE '40001'; END $$`)
    },
  })
  await Promise.all([nextEvent(deimos, 'consumer.deadlock'), deliver(consumer, raw(0, 1))])
  expect(await seen()).toEqual([2])
})

test('says what is missing or misspelt', async () => {
  const options = { topic: 't', groupId: 'g', consume() {}, checkpoint: true }
  expect(() => deimosForTest().consumer(options)).toThrow('"checkpoint" needs PostgreSQL')
  const deimos = deimosForTest({ database: (await databaseForTest()).url, kafka: { client: 'memory' } })
  expect(() => deimos.consumer({ ...options, checkpoint: { keepMs: 1 } })).toThrow('did you mean "keepForMs"')
  deimos.consumer(options)
  await expect(deimos.start(['consumers'])).rejects.toMatchObject({ code: 'MIGRATION_NEEDED' })
})

describe.each(TYPEORMS)('on TypeORM $version', ({ orm }) => {
  test('the transaction is an EntityManager, which deimos.transaction joins', async () => {
    const Seen = new orm.EntitySchema({
      name: 'seen',
      columns: { id: { type: 'int', primary: true, generated: true } },
    })
    const { deimos, manager } = await appForTest(orm, [Seen])
    const consumer = deimos.consumer({
      topic: 't',
      groupId: 'g',
      checkpoint: true,
      async consume(payload, { checkpoint }) {
        await checkpoint.transaction().save(Seen, {})
        await deimos.transaction((tx) => tx.save(Seen, {}))
        if (payload === 'bad') throw new Error('bad')
      },
    })
    await expect(deliverDirectly(consumer, [raw(0, 1), raw(0, 1), raw(1, 'bad')])).rejects.toThrow('bad')
    expect(await manager.count(Seen)).toBe(2)
  })
})
