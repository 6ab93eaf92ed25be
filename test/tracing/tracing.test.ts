import { expect, test } from 'vitest'
import { MockTracer } from '../../src/tracing/mock-tracer.js'
import { loggerForTest } from '../metrics/support.js'
import { PRICES } from '../observing/support.js'
import { outboxForTest } from '../outbox/support.js'
import { deimosForTest } from '../support/deimos.js'
import { databaseForTest, unique } from '../support/services.js'
import { until } from '../support/until.js'

function traced(config = {}) {
  const tracer = new MockTracer()
  const deimos = deimosForTest({ kafka: { client: 'memory' }, tracer, ...config })
  return { tracer, deimos, orders: deimos.producer({ topic: 'orders' }), finished: finishedOf(tracer) }
}

const finishedOf = (tracer) => (operation, count) =>
  until(() => {
    const spans = tracer.spans.filter((span) => span.operation === operation && span.finished)
    return spans.length === count && spans
  })
const idsOf = ({ traceId, spanId }) => ({ traceId, spanId })
const request = (tracer) => tracer.start({ operation: 'request', resource: 'POST /orders', attributes: {} })

test("a request's trace goes through the outbox into the consumer, and on into what that publishes", async () => {
  const tracer = new MockTracer()
  const finished = finishedOf(tracer)
  const { deimos, producer, topic } = await outboxForTest({ config: { tracer }, topic: { partitions: 1 } })
  const mails = deimos.producer({ topic: 'mails', backend: 'test' })
  const groupId = unique('g')
  deimos.consumer({ name: 'mailer', topic, groupId, consume: () => mails.publish('hello') })
  await request(tracer).run(() => deimos.transaction(() => producer.publish(1, { key: 'k' })))
  await deimos.start()
  const [[consume], [relay], [publish, mail]] = await Promise.all([
    finished('consume', 1),
    finished('relay', 1),
    finished('publish', 2),
  ])
  expect(new Set(tracer.spans.map(({ traceId }) => traceId)).size).toBe(1)
  expect([publish, relay, consume, mail].map(({ parentId }) => parentId)).toEqual(
    [tracer.spans[0], publish, publish, consume].map(({ spanId }) => spanId),
  )
  expect(consume.resource).toBe('mailer')
  expect(consume.attributes).toEqual({
    'messaging.system': 'kafka',
    'messaging.operation.name': 'process',
    'messaging.operation.type': 'process',
    'messaging.destination.name': topic,
    'messaging.destination.partition.id': '0',
    'messaging.consumer.group.name': groupId,
    'messaging.kafka.offset': 0,
    'deimos.retry_count': 0,
  })
})

test("a batch links to each of its messages' traces once, and to at most 128", async () => {
  const { deimos, orders, finished } = traced()
  for (let n = 0; n < 130; n++) await orders.publishList([n, n], { partition: 0 })
  deimos.consumer({ topic: 'orders', groupId: 'g', consumeBatch() {} })
  await deimos.start()
  const [batch] = await finished('consume', 1)
  expect(batch.links).toEqual((await finished('publish', 130)).slice(0, 128).map(idsOf))
  expect(batch).toMatchObject({ parentId: undefined, attributes: { 'messaging.batch.message_count': 260 } })
})

test('a failed publish and each failed attempt of a handler have their error', async () => {
  const { deimos, orders, finished } = traced()
  await expect(orders.publish(1, { headers: 'text' })).rejects.toThrow('"headers" must be an object')
  await orders.publish(1)
  const error = new Error('no')
  const consume = (_, { retryCount }) => (retryCount === 0 ? Promise.reject(error) : undefined)
  deimos.consumer({ topic: 'orders', groupId: 'g', retry: { minMs: 1, maxMs: 1 }, consume })
  await deimos.start()
  expect((await finished('consume', 2)).map((span) => span.error)).toEqual([error, undefined])
  expect((await finished('publish', 2)).map((span) => span.error?.code)).toEqual(['ARGUMENT_INVALID', undefined])
})

test.each(['consume', 'consumeBatch'])('bytes that %s never gets have one failed span in their trace', async (kind) => {
  const { deimos, finished } = traced()
  const texts = deimos.producer({ topic: 'orders', schemaBackend: 'plain' })
  await texts.publishList(['1', '{', '3'], { partition: 0 })
  const [published] = await finished('publish', 1)
  deimos.consumer({ topic: 'orders', groupId: 'mailer', skipFailed: true, [kind]() {} })
  await deimos.start()
  expect((await finished('consume', 3)).filter(({ error }) => error)).toMatchObject([
    { parentId: published.spanId, error: { code: 'DECODE_FAILED' }, attributes: { 'messaging.kafka.offset': 1 } },
  ])
})

test("the caller's headers are kept and left unchanged, its own trace header too; a bad one begins a new trace", async () => {
  const { deimos, orders, finished } = traced()
  const given = [{ a: '1' }, { traceparent: `00-${'a'.repeat(32)}-${'b'.repeat(16)}-01` }, { traceparent: 'junk' }]
  for (const headers of given) await orders.publish(1, { headers: Object.freeze(headers), partition: 0 })
  const seen = []
  deimos.consumer({ topic: 'orders', groupId: 'g', consume: (_, { headers }) => seen.push(headers) })
  await deimos.start()
  const [publish] = await finished('publish', 3)
  expect((await finished('consume', 3)).map(({ parentId }) => parentId)).toEqual([
    publish.spanId,
    'b'.repeat(16),
    undefined,
  ])
  expect(seen).toEqual([{ a: '1', traceparent: expect.stringContaining(publish.traceId) }, given[1], given[2]])
})

test('a poll that finds rows has a span, and an empty one has none', async () => {
  const database = await databaseForTest()
  await database.rows(PRICES)
  const { deimos, finished } = traced({ database: database.url })
  deimos.poller({ name: 'prices', table: 'prices', topic: 'prices', mode: 'time', runEveryMs: 10 })
  let emptyPolls = 0
  deimos.on('poller.polled', ({ rows }) => rows === 0 && emptyPolls++)
  await deimos.migrate()
  await deimos.start(['db-poller'])
  await until(() => emptyPolls >= 2)
  expect(await finished('poll', 1)).toMatchObject([{ resource: 'prices', attributes: { 'deimos.poller.rows': 2 } }])
})

const down = () => {
  throw new Error('down')
}
const span = { run: (work) => work(), headers: () => ({}), setError() {}, finish() {} }

test.each([
  ['cannot start a span', { start: down, headerNames: down }],
  ['throws from every call of a span', { start: () => ({ run: down, headers: down, setError: down, finish: down }) }],
  ['throws after running the work', { start: () => ({ ...span, run: (work) => [work(), work(), down()] }) }],
])('with a tracer that %s, each message is sent and handled once, in order', async (_, broken) => {
  const { logger, lines } = loggerForTest()
  const { deimos, orders } = traced({ logger, tracer: { headerNames: () => [], flush: down, ...broken } })
  await Promise.all([1, 2, 3].map((n) => orders.publish(n, { partition: 0 })))
  await expect(orders.publish(4, { partition: -1 })).rejects.toMatchObject({ code: 'ARGUMENT_INVALID' })
  const seen = []
  deimos.consumer({ topic: 'orders', groupId: 'g', consume: (n) => seen.push(n) })
  await deimos.start()
  await until(() => seen.includes(3))
  await deimos.stop()
  expect(seen).toEqual([1, 2, 3])
  expect(lines.filter(({ message }) => message.startsWith('The tracer failed'))).toHaveLength(1)
})
