import { expect, test } from 'vitest'
import { internalsOf } from '../../src/internals.js'
import { deimosForTest } from '../support/deimos.js'
import { kafkaProxyForTest } from '../support/proxy.js'
import { databaseForTest, unique } from '../support/services.js'
import { createTopic, withAdmin } from '../support/topics.js'
import { until } from '../support/until.js'
import { recorder, refusal, upTo, valuesOn } from './support.js'

async function setUp(config = {}, topicConfig = {}) {
  const topics = await Promise.all([1, 2].map(() => createTopic({ partitions: 1, config: topicConfig })))
  const deimos = deimosForTest(config)
  const [a, b] = topics.map((topic) => deimos.producer({ topic }))
  return { deimos, a, b }
}

/** Markers reach the partitions a moment after the commit. */
const expectOn = ({ topic }, values) => until(async () => void expect(await valuesOn(topic)).toEqual(values))

const offsetOf = (groupId, topic) =>
  withAdmin(async (admin) => Number((await admin.fetchOffsets({ groupId, topics: [topic] }))[0].partitions[0].offset))

test("messages to two topics and a group's offset commit together, or not at all", async () => {
  const { deimos, a, b } = await setUp({ producers: { backend: 'kafka-async' } })
  const groupId = unique('group')
  const run = (value, offset, end) =>
    deimos.kafkaTransaction(async (tx) => {
      await a.publish(value)
      void b.publish(value)
      tx.consumed(groupId, { topic: a.topic, partition: 0, offset })
      tx.consumed(groupId, { topic: a.topic, partition: 0, offset: 0 })
      return end()
    })
  expect(await run('first', 4, () => 'result')).toBe('result')
  await expect(run('aborted', 9, () => Promise.reject(new Error('undo')))).rejects.toThrow('undo')
  await deimos.kafkaTransaction(() => b.publish('last'))

  await Promise.all([expectOn(a, ['first']), expectOn(b, ['first', 'last'])])
  await until(async () => void expect(await offsetOf(groupId, a.topic)).toBe(5))
})

test('transactions side by side keep apart, and later ones use their senders again', async () => {
  const proxy = await kafkaProxyForTest()
  const { deimos, a } = await setUp({ kafka: { brokers: proxy.brokers } })
  const run = (n) =>
    deimos.kafkaTransaction(async () => {
      await a.publish(n)
      if (n % 2) throw new Error('odd')
    })
  await Promise.allSettled(upTo(4).map(run))
  const opened = proxy.requests.filter((name) => name === 'InitProducerId').length
  await run(4)
  expect(proxy.requests.filter((name) => name === 'InitProducerId')).toHaveLength(opened)
  await until(async () => void expect((await valuesOn(a.topic)).sort()).toEqual([0, 2, 4]))
})

test('a refused message aborts the transaction even if its error is caught', async () => {
  const { deimos, a } = await setUp({}, { 'max.message.bytes': 500 })
  const running = deimos.kafkaTransaction(() => a.publishList(['small', 'x'.repeat(600)]).catch(() => {}))
  await expect(running).rejects.toMatchObject(refusal('MESSAGE_TOO_LARGE'))
  await deimos.kafkaTransaction(() => a.publish('next'))
  await expectOn(a, ['next'])
})

test('a transactional id runs its transactions in turn, and fences its earlier holder', async () => {
  const { deimos, a } = await setUp()
  const options = { transactionalId: unique('id') }
  await Promise.all([1, 2, 3].map((n) => deimos.kafkaTransaction(() => a.publish(n), options)))
  const successor = deimosForTest()
  const stale = deimos.kafkaTransaction(async () => {
    await a.publish('stale')
    await successor.kafkaTransaction(() => successor.producer({ topic: a.topic }).publish('fresh'), options)
  }, options)
  await expect(stale).rejects.toMatchObject(refusal('KAFKA_FENCED'))
  await expectOn(a, [1, 2, 3, 'fresh'])
})

test('a commit whose reply never comes says that its outcome is unknown', async () => {
  const proxy = await kafkaProxyForTest()
  const { deimos, a } = await setUp({ kafka: { brokers: proxy.brokers, deliveryTimeoutMs: 1500 } })
  await until(() => deimos.kafkaTransaction(() => a.publish('warm')))
  void proxy.holdReply('EndTxn').then(() => proxy.down())
  const running = deimos.kafkaTransaction(() => a.publish('in doubt'))
  await expect(running).rejects.toMatchObject(refusal('KAFKA_UNAVAILABLE', 'not known whether'))
  proxy.up()
  await deimos.kafkaTransaction(() => a.publish('next'))
  await expectOn(a, ['warm', 'in doubt', 'next'])
})

test("an abort leaves a committed database transaction's outbox rows, and a call that names its backend", async () => {
  const database = await databaseForTest()
  const { deimos, a, b } = await setUp({ database: database.url, producers: { backend: 'outbox' } })
  await deimos.migrate()
  const running = deimos.kafkaTransaction(async () => {
    await a.publish('joins')
    await deimos.transaction(() => a.publish('row'))
    await b.publish('outside', { backend: 'kafka' })
    throw new Error('undo')
  })
  await expect(running).rejects.toThrow('undo')
  expect(await database.rows('SELECT message FROM kafka_messages')).toEqual([{ message: Buffer.from('"row"') }])
  await Promise.all([expectOn(a, []), expectOn(b, ['outside'])])
})

test("a user's own backend gets its messages after the commit, with no broker", async () => {
  const own = recorder()
  const proxy = await kafkaProxyForTest()
  const deimos = deimosForTest({ kafka: { brokers: proxy.brokers }, producers: { backend: own } })
  const producer = deimos.producer({ topic: 't' })
  const aborted = deimos.kafkaTransaction(() => producer.publish(1).then(() => Promise.reject(new Error('undo'))))
  await expect(aborted).rejects.toThrow('undo')
  await deimos.kafkaTransaction(async () => {
    await producer.publish(2)
    expect(own.values()).toEqual([])
  })
  expect(own.values()).toEqual([2])
  expect(proxy.accepted).toBe(0)
})

test("a failure of a user's own backend after the commit does not read as an abort", async () => {
  const deimos = deimosForTest({ producers: { backend: { publish: () => Promise.reject(new Error('down')) } } })
  const work = deimos.kafkaTransaction(() => deimos.producer({ topic: 't' }).publish(1))
  await expect(work).rejects.toMatchObject({ code: 'COMMITTED_BUT_UNSENT' })
})

test.each(['config', 'override'])(
  'with the test backend by %s, it keeps what commits and needs no broker',
  async (by) => {
    const proxy = await kafkaProxyForTest()
    const deimos = deimosForTest({
      kafka: { brokers: proxy.brokers },
      producers: by === 'config' ? { backend: 'test' } : {},
    })
    const { backends } = internalsOf(deimos)
    if (by === 'override') backends.override = () => 'test'
    const producer = deimos.producer({ topic: 't' })
    const run = (n) =>
      deimos.kafkaTransaction(async (tx) => {
        await producer.publish(n)
        tx.consumed('g', { topic: 't', partition: 0, offset: n })
        if (n === 1) throw new Error('undo')
      })
    await expect(run(1)).rejects.toThrow('undo')
    await run(2)
    expect([backends.test.messages.map(({ value }) => String(value)), proxy.accepted]).toEqual([['2'], 0])
  },
)

test('a stop waits for a running transaction', async () => {
  const { deimos, a } = await setUp()
  let stopping: unknown
  await deimos.kafkaTransaction(async () => {
    await a.publish(1)
    stopping = deimos.stop()
    await a.publish(2)
    await a.publish(3)
  })
  await stopping
  await expectOn(a, [1, 2, 3])
})

test('misuse is refused, and says what to do', async () => {
  const database = await databaseForTest()
  const deimos = deimosForTest({ database: database.url, producers: { backend: 'test' } })
  const refuses = (running, code, text) => expect(running).rejects.toMatchObject(refusal(code, text))
  const empty = () => deimos.kafkaTransaction(() => {})
  await refuses(deimos.kafkaTransaction(empty), 'ARGUMENT_INVALID', 'do not nest')
  await refuses(deimos.transaction(empty), 'ARGUMENT_INVALID', 'inside deimos.transaction')
  await refuses(deimos.kafkaTransaction(empty, { timeout: 1 }), 'CONFIG_INVALID', 'did you mean "timeoutMs"?')
  const badOffset = (tx) => tx.consumed('g', { topic: 't', partition: 0, offset: '1' })
  await refuses(deimos.kafkaTransaction(badOffset), 'ARGUMENT_INVALID', '{ topic, partition, offset }')
  const producer = deimos.producer({ topic: 't' })
  const { late } = await deimos.kafkaTransaction(() => ({
    late: new Promise(setImmediate).then(() => producer.publish(1)),
  }))
  await refuses(late, 'TRANSACTION_ENDED', 'Await each publish')
})
