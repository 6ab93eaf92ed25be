import { metrics as globalMetrics } from '@opentelemetry/api'
import { InMemoryMetricExporter, MeterProvider, PeriodicExportingMetricReader } from '@opentelemetry/sdk-metrics'
import { Deimos, prometheusMetrics } from 'deimos-ts'
import { datadogMetrics, statsdMetrics } from 'deimos-ts/datadog'
import { openTelemetryMetrics } from 'deimos-ts/opentelemetry'
import fc from 'fast-check'
import { Registry } from 'prom-client'
import { expect, onTestFinished, test } from 'vitest'
import { internalsOf } from '../../src/internals.js'
import { METRICS } from '../../src/metrics/catalog.js'
import { Metrics } from '../../src/metrics/metrics.js'
import { MockMetrics } from '../../src/metrics/mock-metrics.js'
import { deimosForTest } from '../support/deimos.js'
import { until } from '../support/until.js'
import { loggerForTest, statsdForTest } from './support.js'

function appWith(provider, metrics = {}, config = {}) {
  const deimos = deimosForTest({ kafka: { client: 'memory' }, metrics: { provider, ...metrics }, ...config })
  const emit = (name, event) => internalsOf(deimos).runtime.instruments.emit(name, event)
  const handled = (durationMs) =>
    emit('consumer.message', { topic: 'orders', count: 1, timestamp: Date.now() - 5000, durationMs })
  return { deimos, emit, handled, orders: deimos.producer({ topic: 'shop.orders' }) }
}

const providerOf = (method) => ({ increment: method, gauge: method, histogram: method, time: method })

test("Datadog gets datagrams with Ruby Deimos's names and tags, without waiting for a stop", async () => {
  const { client, lines, sum, values } = await statsdForTest()
  const { orders, emit, handled } = appWith(datadogMetrics(client))
  await orders.publishList([{ id: 1 }, { id: 2 }])
  await expect(orders.publish({ id: 3 }, { partition: -1 })).rejects.toThrow()
  emit('consumer.deadlock', { topic: 'orders' })
  handled(250)
  await until(() => {
    expect(sum('publish', 'status:success,topic:shop.orders')).toBe(2)
    expect(sum('publish_error', 'topic:shop.orders')).toBe(1)
    expect(values('publish_time', 'ms|#topic:shop.orders')).toHaveLength(1)
    expect(lines).toContain('deimos.deadlock:1|c|#topic:orders,orders')
    expect(lines).toContain('deimos.handler:0.25|h|#time:consume,topic:orders')
  })
})

test('plain StatsD gets tags in the name and timers for histograms, and a stop empties its buffer', async () => {
  const { client, lines } = await statsdForTest({ maxBufferSize: 1400, bufferFlushInterval: 3_600_000 })
  const { deimos, orders, handled } = appWith(statsdMetrics(client))
  await orders.publish({ id: 1 })
  handled(250)
  await deimos.stop()
  await until(() => {
    expect(lines).toContain('deimos.publish.success.shop_orders:1|c')
    expect(lines).toContain('deimos.handler.consume.orders:250|ms')
  })
})

test("Prometheus text has counters and histograms in seconds, in the app's registry, from two instances", async () => {
  const registry = new Registry()
  for (const app of [appWith(prometheusMetrics({ registry })), appWith(prometheusMetrics({ registry }))]) {
    await app.orders.publish({ id: 1 })
    app.handled(250)
  }
  const text = await registry.metrics()
  expect(text).toContain('# HELP deimos_publish_total Messages sent to Kafka\n# TYPE deimos_publish_total counter\n')
  expect(text).toContain('deimos_publish_total{status="success",topic="shop.orders"} 2\n')
  expect(text).toContain('deimos_handler_total{status="success",topic="orders"} 2\n')
  expect(text).toContain('deimos_handler_seconds_sum{time="consume",topic="orders"} 0.5\n')
  expect(text).toContain('deimos_publish_time_seconds_count{topic="shop.orders"} 2\n')
})

test('the OpenTelemetry SDK gets each kind, also when it is registered after the config, and is flushed', async () => {
  const provider = openTelemetryMetrics()
  const { deimos, orders, handled } = appWith(provider)
  await orders.publish({ id: 'before the SDK' })
  const exporter = new InMemoryMetricExporter(1)
  const sdk = new MeterProvider({ readers: [new PeriodicExportingMetricReader({ exporter })] })
  globalMetrics.setGlobalMeterProvider(sdk)
  onTestFinished(() => sdk.shutdown().then(() => globalMetrics.disable()))
  await orders.publishList([{ id: 1 }, { id: 2 }])
  handled(250)
  provider.gauge('consumer_lag', 7, { topic: 'orders' })
  await deimos.stop()
  const { metrics } = exporter.getMetrics().at(-1).scopeMetrics[0]
  const named = (name) => metrics.find(({ descriptor }) => descriptor.name === name)
  expect(named('deimos.publish').dataPoints).toMatchObject([{ value: 2, attributes: { topic: 'shop.orders' } }])
  expect(named('deimos.consumer_lag').dataPoints).toMatchObject([{ value: 7 }])
  expect(named('deimos.handler').dataPoints).toHaveLength(2)
  expect(named('deimos.handler.duration').descriptor.unit).toBe('s')
  expect(named('deimos.handler.duration').dataPoints[0]).toMatchObject({ value: { sum: 0.25, count: 1 } })
  expect(named('deimos.publish_time').dataPoints[0].value.count).toBe(1)
})

test('providers that throw, reject or hang fail no message, no stop and no other provider', async () => {
  const { logger, lines } = loggerForTest()
  const mock = new MockMetrics()
  const thrower = () => {
    throw new Error('down')
  }
  const never = () => new Promise(() => {})
  const providers = [
    { ...providerOf(thrower), unbuffered: true, flush: thrower },
    providerOf(async () => thrower()),
    { ...providerOf(never), flush: never },
    mock,
  ]
  const { deimos, orders } = appWith(providers, {}, { logger, stopTimeoutMs: 2000 })
  for (let id = 0; id < 50; id++) await orders.publish({ id })
  await deimos.stop()
  expect(mock.count('publish')).toBe(50)
  expect(lines.filter(({ message }) => message.startsWith('A metrics provider failed'))).toHaveLength(2)
  expect(lines.filter(({ message }) => message.includes('may not have been sent'))).toHaveLength(2)
})

test('a buffered provider is not called while messages are handled, and gets exact sums and a bounded sample', async () => {
  const mock = Object.assign(new MockMetrics(), { unbuffered: false })
  const { deimos, handled } = appWith(mock, { maxSamples: 100 })
  for (let at = 0; at < 10_000; at++) handled(at)
  expect(mock.recorded).toEqual([])
  await deimos.stop()
  expect(mock.count('handler', { status: 'success' })).toBe(10_000)
  const sample = mock.values('handler', { time: 'consume' })
  expect(sample).toHaveLength(100)
  expect(sample.some((seconds) => seconds > 5) && sample.some((seconds) => seconds < 5)).toBe(true)
})

test('a slow provider gives the event loop back between its calls', async () => {
  const order = []
  const slow = () => {
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 5)
    order.push('provider')
    setImmediate(() => order.push('app'))
  }
  const { deimos, handled } = appWith(providerOf(slow))
  handled(1)
  await deimos.stop()
  expect(order.slice(0, 6)).toEqual(['provider', 'app', 'provider', 'app', 'provider', 'app'])
})

test('any text stays one tag of one datagram line, and one Prometheus label', async () => {
  const names = ['a|c\nevil:1|c', 'x,env:prod', 'q"\\', '#@', '', '\ud800', 'g'.repeat(5000)]
  names.push(...fc.sample(fc.string({ unit: 'binary' }), { seed: 7, numRuns: 60 }))
  const { client, lines } = await statsdForTest()
  const prometheus = prometheusMetrics()
  const { deimos, emit } = appWith([datadogMetrics(client), prometheus])
  for (const groupId of names) emit('consumer.retry', { groupId, topic: 'orders' })
  await deimos.stop()
  const line = /^deimos\.consumer\.retry:(\d+)\|c\|#consumer_group:[\p{L}\p{N}_.:/-]{1,180},topic:orders$/u
  await until(() => expect(lines.reduce((sum, each) => sum + Number(line.exec(each)[1]), 0)).toBe(names.length))
  const samples = (await prometheus.text()).split('\n').filter((each) => each && !each.startsWith('#'))
  expect(samples).toHaveLength(lines.length)
  for (const each of samples)
    expect(each).toMatch(/^deimos_consumer_retry_total\{consumer_group="[^"\\]+",topic="orders"} \d+$/)
})

test('past maxSeries, tags become "other", and nothing is lost from a count', () => {
  const mock = new MockMetrics()
  const { emit } = appWith(mock, { maxSeries: 4 })
  for (let at = 0; at < 100; at++) emit('consumer.message', { topic: `t${at}`, count: 1, timestamp: -1, durationMs: 1 })
  expect(new Set(mock.recorded.map(({ tags }) => tags.topic))).toEqual(new Set(['t0', 't1', 't2', 't3', 'other']))
  expect(mock.count('handler', { status: 'success', topic: 'other' })).toBe(98)
  expect(mock.values('handler', { time: 'time_delayed' })).toEqual([])
})

test('a gauge falls to 0 when its reading is gone, and "other" has the worst of the rest', () => {
  const mock = new MockMetrics()
  const metrics = new Metrics({ maxSeries: 1, maxSamples: 1 }, loggerForTest().logger)
  metrics.add(mock)
  metrics.set(METRICS.pending, [
    [5, 'a'],
    [9, 'b'],
    [2, 'c'],
  ])
  metrics.set(METRICS.pending, [])
  expect(mock.values('pending_db_messages_count', { topic: 'a' })).toEqual([5, 0])
  expect(mock.values('pending_db_messages_count', { topic: 'other' })).toEqual([9, 0])
})

test('with nothing configured, nothing listens and nothing wraps a message', () => {
  const { runtime, producers, consumers, observers } = internalsOf(deimosForTest())
  const events = ['producer.published', 'relay.sent', 'consumer.message', 'consumer.batch', 'poller.polled']
  expect(events.filter((name) => runtime.instruments.listens(name))).toEqual([])
  expect([...producers.interceptors, ...consumers.middleware]).toEqual([])
  expect(observers.workers({})).toEqual([])
})

test('wrong options are refused with their fix', () => {
  expect(() => new Deimos({ metrics: { provder: {} } })).toThrow('did you mean "provider"?')
  expect(() => new Deimos({ metrics: { provider: {} } })).toThrow('increment, gauge, histogram, time')
  expect(() => new Deimos({ tracer: {} })).toThrow('start, headerNames')
  expect(() => new Deimos({ logPayloads: 'all' })).toThrow('"full"')
  expect(() => datadogMetrics({ host: 'localhost' })).toThrow('Invalid hot-shots client')
  expect(() => prometheusMetrics({ prefix: 'a.b' })).toThrow('prefix')
})
