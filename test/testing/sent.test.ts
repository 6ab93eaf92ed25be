import { MockMetrics, MockTracer, testKit } from 'deimos-ts/testing'
import { expect, test, vi } from 'vitest'
import { z } from 'zod'
import { deimosForTest } from '../support/deimos.js'
import { until } from '../support/until.js'
import { ORDERS, order, recorder, shopForTest } from './support.js'

test('an outbox app with no broker, registry or database lists what it sent, decoded', async () => {
  const { orders, kit } = shopForTest()
  await orders.publish({ id: 1, total: 5 }, { headers: { by: 'me' }, partitionKey: 'eu', timestamp: 1000 })
  await orders.tombstone(2, { timestamp: 2000 })
  const around = { topic: 'orders', partition: 0 }
  expect(kit.sent()).toEqual([
    { ...around, payload: order(1, 5), key: 1, headers: { by: 'me' }, partitionKey: 'eu', timestamp: 1000 },
    { ...around, payload: null, key: 2, headers: {}, timestamp: 2000 },
  ])
})

test.each(['avro-registry', 'avro-local', 'avro-validation'])('%s refuses a bad payload in the test', async (name) => {
  const { deimos, kit } = shopForTest()
  const producer = deimos.producer({ ...ORDERS, name: 'other', schemaBackend: name })
  await expect(producer.publish({ id: 1, total: 'many' })).rejects.toMatchObject({ code: 'PAYLOAD_INVALID' })
  await producer.publish(order(1))
  expect(kit.sent().map(({ payload }) => payload)).toEqual([order(1)])
})

test("every backend is switched, the app's own too, and calls that are not awaited keep their order", async () => {
  const { orders, kit } = shopForTest()
  const own = { publish: vi.fn() }
  const backends = ['kafka', 'kafka-async', 'outbox', 'test', own]
  await Promise.all(backends.map((backend, id) => orders.publish(order(id), { backend })))
  expect(kit.sent().map(({ key }) => key)).toEqual([0, 1, 2, 3, 4])
  expect(own.publish).not.toHaveBeenCalled()
})

test('events of every priority are seen at once', async () => {
  const { deimos, orders, kit } = shopForTest({ producers: { backend: 'kafka' } })
  const refunded = deimos.event({ topic: 'shop', type: 'refunded', schema: 'shop.Refund', keyOf: ({ id }) => id })
  const viewed = deimos.event({ topic: 'shop', type: 'viewed' })
  const eventTime = new Date(5000)
  await orders.publish(order(1))
  await viewed.publish({ page: 1 })
  for (const priority of ['essential', 'standard', 'low', 'batched']) {
    await refunded.publish({ id: 1, reason: priority }, { priority, eventTime })
    expect(kit.events(refunded).at(-1)).toMatchObject({ body: { reason: priority }, key: '1', priority, eventTime })
  }
  expect(kit.events().map(({ type }) => type)).toEqual(['viewed', ...Array(4).fill('refunded')])
  expect(kit.events('viewed')).toMatchObject([{ body: { page: 1 }, eventTime: expect.any(Date) }])
})

test('a producer stands for its own messages, and a topic, with or without its prefix, for all', async () => {
  const { deimos, orders, kit } = shopForTest({ producers: { topicPrefix: 'eu.' } })
  await orders.publish(order(1))
  await deimos.producer({ ...ORDERS, name: 'imports' }).publish(order(2))
  const keys = (target) => kit.sent(target).map(({ key }) => key)
  expect([orders, 'imports', 'orders', 'eu.orders'].map(keys)).toEqual([[1], [2], [1, 2], [1, 2]])
})

test('a payload whose validator cannot read its own output is shown as written', async () => {
  const { deimos, kit } = shopForTest()
  const schema = z.object({ n: z.string().transform(async (text) => Number(text)) })
  await deimos.producer({ topic: 'numbers', schema, schemaBackend: 'json' }).publish({ n: '7' })
  expect(kit.sent('numbers')[0].payload).toEqual({ n: 7 })
})

test('an aborted Kafka transaction sends nothing, and a committed one all', async () => {
  const { deimos, orders, kit } = shopForTest()
  const failing = deimos.kafkaTransaction(() => orders.publish(order(1)).then(() => Promise.reject(new Error('no'))))
  await expect(failing).rejects.toThrow('no')
  await deimos.kafkaTransaction(async (tx) => {
    await orders.publish(order(2))
    tx.consumed('group', { topic: 'orders', partition: 0, offset: 3 })
    expect(kit.sent()).toEqual([])
  })
  expect(kit.sent().map(({ key }) => key)).toEqual([2])
})

test('requireTransaction still refuses a publish that is in none', async () => {
  const { orders } = shopForTest({ outbox: { requireTransaction: true } })
  await expect(orders.publish(order(1))).rejects.toMatchObject({ code: 'TRANSACTION_REQUIRED' })
})

test('a declared topic has its partitions and its policy, and any other has the partition that is named', async () => {
  const topics = { few: { partitions: 2, config: { 'cleanup.policy': 'compact' } } }
  const { deimos, orders, kit } = shopForTest({ topics })
  await orders.publish(order(1), { partition: 7 })
  expect(kit.sent()[0].partition).toBe(7)
  expect(await deimos.partitionCount('few')).toBe(2)
  const few = deimos.producer({ ...ORDERS, topic: 'few' })
  await expect(few.publish(order(1), { partition: 2 })).rejects.toThrow('no partition 2')
  await expect(deimos.producer({ topic: 'few', schema: 'shop.Order' }).publish(order(1))).rejects.toThrow('compacted')
})

test('reset clears messages, deliveries, offsets, pauses and the mock providers', async () => {
  const [provider, tracer] = [new MockMetrics(), new MockTracer()]
  const { deimos, orders, kit } = shopForTest({ metrics: { provider }, tracer })
  const { consumer, calls } = recorder(deimos)
  await kit.consume(consumer, order(1))
  await orders.publish(order(2))
  consumer.pause({ partition: 0 })
  expect([provider.recorded.length, tracer.spans.length]).not.toContain(0)
  const unawaited = orders.publish(order(3))
  const { reset } = kit
  await Promise.all([reset(), unawaited])
  expect([kit.sent(), provider.recorded, tracer.spans]).toEqual([[], [], []])
  await orders.publish(order(4))
  await kit.deliver()
  expect(calls.map(({ key, offset }) => [key, offset])).toEqual([
    [1, 0],
    [4, 0],
  ])
})

test('a second call gives the same kit, and the switch outlasts a stop', async () => {
  const { deimos, orders, kit } = shopForTest()
  await deimos.stop()
  await orders.publish(order(1))
  expect(testKit(deimos)).toBe(kit)
  expect(kit.sent()).toHaveLength(1)
})

test('started consumers run on the broker in memory, with retries and dead letters', async () => {
  const { deimos, orders, kit } = shopForTest()
  recorder(deimos, { consume: () => Promise.reject(new Error('no')), retry: { attempts: 1 }, deadLetter: 'dead' })
  await deimos.start(['consumers'])
  await orders.publish(order(1))
  await until(() => kit.sent('dead').length === 1)
  await expect(kit.deliver()).rejects.toThrow('was started')
})

test('an instance that is running, or anything else, is refused', async () => {
  const deimos = deimosForTest({ kafka: { client: 'memory' } })
  deimos.consumer({ topic: 'a', groupId: 'g', consume() {} })
  await deimos.start()
  expect(() => testKit(deimos)).toThrow('Call testKit before start')
  expect(() => testKit({})).toThrow('new Deimos(config)')
})
