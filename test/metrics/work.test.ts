import { readFileSync } from 'node:fs'
import { datadogMetrics } from 'deimos-ts/datadog'
import { expect, test } from 'vitest'
import { METRICS } from '../../src/metrics/catalog.js'
import { MockMetrics } from '../../src/metrics/mock-metrics.js'
import { PRICES } from '../observing/support.js'
import { outboxForTest } from '../outbox/support.js'
import { root } from '../support/child.js'
import { deimosForTest, nextEvent } from '../support/deimos.js'
import { databaseForTest, unique } from '../support/services.js'
import { createTopic } from '../support/topics.js'
import { until } from '../support/until.js'
import { latch, statsdForTest } from './support.js'

const retry = { minMs: 1, maxMs: 5 }

test('a message is counted from the outbox to its handler, as datagrams', async () => {
  const { client, sum, values } = await statsdForTest()
  const config = { metrics: { provider: datadogMetrics(client), gaugesEveryMs: 50 } }
  const { deimos, producer, topic, database } = await outboxForTest({ config, topic: { partitions: 1 } })
  const groupId = unique('g')
  deimos.consumer({ topic, groupId, consume() {} })
  await producer.publishList([1, 2, 3], { key: 'k' })
  await database.rows(`UPDATE kafka_messages SET created_at = now() - interval '100 seconds'`)
  await deimos.start()
  await until(() => {
    expect(sum('outbox.insert', `topic:${topic}`)).toBe(3)
    expect(sum('outbox.process', `topic:${topic}`)).toBe(3)
    expect(sum('publish', `status:success,topic:${topic}`)).toBe(3)
    expect(sum('handler', `status:received,topic:${topic}`)).toBe(3)
    expect(sum('handler', `status:success,topic:${topic}`)).toBe(3)
    expect(values('outbox.delay', `h|#topic:${topic}`).filter((seconds) => seconds > 99 && seconds < 999)).toHaveLength(
      3,
    )
    expect(values('handler', `h|#time:consume,topic:${topic}`)).toHaveLength(3)
    expect(values('handler', `h|#time:time_delayed,topic:${topic}`)).toHaveLength(3)
    expect(values('pending_db_messages_count', `g|#topic:${topic}`).at(-1)).toBe(0)
    expect(values('consumer_lag', `g|#consumer_group:${groupId},partition:0,topic:${topic}`).at(-1)).toBe(0)
  })
})

test('a process with no role reports the backlog, its age in seconds and parked rows while no relay runs', async () => {
  const mock = new MockMetrics()
  const { deimos, instance, insert, topic, database } = await outboxForTest({
    topic: { config: { 'max.message.bytes': 1000 } },
  })
  await insert([['big', 'x'.repeat(5000)]])
  await Promise.all([nextEvent(deimos, 'relay.parked'), deimos.start()])
  await insert([['big', 'behind it']])
  await until(async () => (await deimos.status()).outbox[0].held === 1)
  await deimos.stop()
  await insert([
    ['a', '1'],
    ['b', '2'],
  ])
  await database.rows(`UPDATE kafka_messages SET created_at = now() - interval '100 seconds'`)

  const watcher = instance({ metrics: { provider: mock } })
  watcher.producer({ topic: 'never-used' })
  await watcher.start([])
  await until(() => expect(mock.values('pending_db_messages_count', { topic })).toEqual([3]))
  expect(mock.values('outbox.parked', { topic })).toEqual([1])
  expect(mock.values('outbox.held', { topic })).toEqual([1])
  expect(mock.values('pending_db_messages_max_wait', { topic })[0]).toSatisfy(
    (seconds) => seconds >= 100 && seconds < 999,
  )
  expect(mock.values('pending_db_messages_max_wait', { topic: 'never-used' })).toEqual([0])
})

test('lag keeps being reported, and grows, while a handler is stuck', async () => {
  const mock = new MockMetrics()
  const [topic, groupId] = [await createTopic({ partitions: 2 }), unique('g')]
  const deimos = deimosForTest({ metrics: { provider: mock, gaugesEveryMs: 25 } })
  const [reached, release] = [latch(), latch()]
  const consume = () => {
    reached.open()
    return release.opened
  }
  deimos.consumer({ topic, groupId, consume, commit: { everyMs: 10 } })
  const producer = deimos.producer({ topic })
  const lag = (partition) => mock.values('consumer_lag', { consumer_group: groupId, topic, partition }).at(-1)
  await producer.publishList([1, 2], { partition: 1 })
  await deimos.start()
  await reached.opened
  await until(() => expect([lag('0'), lag('1')]).toEqual([0, 2]))
  await producer.publishList([3, 4, 5], { partition: 1 })
  await until(() => expect(lag('1')).toBe(5))
  expect(mock.values('worker.stalled').at(-1)).toBeGreaterThan(0)
  release.open()
  await until(() => expect([lag('1'), mock.values('worker.stalled').at(-1)]).toEqual([0, 0]))
})

test('batches, errors, retries and dead letters are counted', async () => {
  const mock = new MockMetrics()
  const deimos = deimosForTest({ kafka: { client: 'memory' }, metrics: { provider: mock } })
  await deimos.producer({ topic: 'orders' }).publishList([1, 2, 3], { partition: 0 })
  await deimos.producer({ topic: 'bad' }).publish(1)
  const fail = () => {
    throw new Error('no')
  }
  deimos.consumer({
    topic: 'orders',
    groupId: 'a',
    retry,
    consumeBatch: (_, { retryCount }) => retryCount > 0 || fail(),
  })
  deimos.consumer({ topic: 'bad', groupId: 'b', retry: { ...retry, attempts: 3 }, deadLetter: 'dead', consume: fail })
  await deimos.start()
  await until(() => mock.count('consumer.dead_letter', { consumer_group: 'b', topic: 'bad' }) === 1)
  await until(() => mock.count('handler', { status: 'success' }) === 3)
  const statuses = ['batch_received', 'batch_error', 'batch_success', 'received', 'error']
  expect(statuses.map((status) => mock.count('handler', { status, topic: 'orders' }))).toEqual([2, 1, 1, 6, 3])
  expect(mock.values('handler', { time: 'consume_batch' })).toHaveLength(2)
  expect(mock.count('consumer.retry', { consumer_group: 'b' })).toBe(2)
})

test("a poller's rows and its delay are reported", async () => {
  const mock = new MockMetrics()
  const database = await databaseForTest()
  await database.rows(PRICES)
  const config = { kafka: { client: 'memory' }, database: database.url }
  const declared = (more) => {
    const deimos = deimosForTest({ ...config, metrics: { provider: mock, gaugesEveryMs: 25 }, ...more })
    deimos.poller({ name: 'prices', table: 'prices', topic: 'prices', mode: 'time', runEveryMs: 20 })
    return deimos
  }
  const deimos = declared({})
  await deimos.migrate()
  await deimos.start(['db-poller'])
  await until(() => mock.count('poller.rows', { poller: 'prices' }) === 2)
  await deimos.stop()
  await database.rows(`UPDATE deimos_poll_info SET caught_up_to = now() - interval '100 seconds'`)
  await declared({}).start([])
  await until(() =>
    expect(mock.values('poller.delay', { poller: 'prices' }).at(-1)).toSatisfy((s) => s >= 100 && s < 999),
  )
  expect(mock.values('poller.parked', { poller: 'prices' }).at(-1)).toBe(0)
})

test('a source that cannot be read is counted, and the others go on', async () => {
  const mock = new MockMetrics()
  const unmigrated = await databaseForTest()
  const metrics = { provider: mock, gaugesEveryMs: 25 }
  const deimos = deimosForTest({ kafka: { client: 'memory' }, database: unmigrated.url, metrics })
  await deimos.producer({ topic: 'orders' }).publish(1, { partition: 0 })
  deimos.consumer({ topic: 'orders', groupId: 'g', consume() {} })
  await deimos.start([])
  await until(() => mock.count('gauge_error', { source: 'outbox' }) >= 2)
  expect(mock.values('consumer_lag', { partition: '0' }).at(-1)).toBe(1)
})

test('the manual lists each metric once, with its type and tags', () => {
  const types = { increment: 'count', gauge: 'gauge', histogram: 'histogram', time: 'timing' }
  const manual = readFileSync(`${root}docs/operations.md`, 'utf8').replace(/ +/g, ' ')
  const listed = [...manual.matchAll(/^\| `([\w.]+)` \| (count|gauge|histogram|timing) \| (.*?) \|/gm)]
  expect(listed.map(([, ...row]) => row.join(' ')).sort()).toEqual(
    Object.values(METRICS)
      .map(({ name, kind, tags }) => `${name} ${types[kind]} ${tags.join(', ')}`)
      .sort(),
  )
})
