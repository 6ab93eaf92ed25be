import { prometheusMetrics } from 'deimos-ts'
import { expect, test } from 'vitest'
import { internalsOf } from '../../src/internals.js'
import { latch, loggerForTest } from '../metrics/support.js'
import { configFlag } from '../observing/support.js'
import { outboxForTest } from '../outbox/support.js'
import { startCli } from '../support/child.js'
import { deimosForTest } from '../support/deimos.js'
import { kafkaProxyForTest } from '../support/proxy.js'
import { databaseForTest, unique } from '../support/services.js'
import { createTopic } from '../support/topics.js'
import { until } from '../support/until.js'

/** The config of an instance that serves health on a free loopback port, and a way to ask it. */
function served(stuckAfterMs = 300) {
  const { logger, lines } = loggerForTest()
  const address = () => lines.findLast(({ message }) => message.startsWith('Serving'))
  const get = async (path, init?) => {
    const response = await fetch(`http://127.0.0.1:${address().port}${path}`, init)
    const [text, type] = [await response.text(), response.headers.get('content-type')]
    return { status: response.status, text, type, body: type === 'application/json' ? JSON.parse(text) : undefined }
  }
  /** Waits for an unhealthy answer with a stuck unit like this. */
  const stuck = (expected) =>
    until(async () => {
      const { status, body } = await get('/livez')
      expect(status).toBe(503)
      expect(body.workers.flatMap(({ problems }) => problems)).toContainEqual(
        expect.objectContaining({ stuck: true, ...expected }),
      )
    })
  const healthy = () => until(async () => (await get('/readyz')).status === 200)
  return { config: { logger, health: { stuckAfterMs } }, address, get, stuck, healthy }
}

const memory = { kafka: { client: 'memory' } }

test('R04: while the database refuses every write, health says so; afterwards nothing is missing', async () => {
  const { config, get, stuck, healthy } = served()
  const [database, topic] = await Promise.all([databaseForTest(), createTopic({ partitions: 1 })])
  await database.rows('CREATE TABLE copies (n int CONSTRAINT refuses CHECK (false))')
  const deimos = deimosForTest({ ...config, database: database.url })
  const consume = (n) => deimos.transaction((tx) => tx.query('INSERT INTO copies VALUES ($1)', [n]))
  deimos.consumer({ topic, groupId: unique('g'), retry: { minMs: 5, maxMs: 20 }, consume })
  await deimos.start(['consumers'], { healthPort: 0 })
  await healthy()
  await deimos.producer({ topic }).publishList([1, 2, 3])
  await stuck({ unit: expect.stringContaining(topic), reason: expect.stringContaining('"refuses"') })
  expect((await get('/readyz')).status).toBe(503)

  await database.rows('ALTER TABLE copies DROP CONSTRAINT refuses')
  await until(async () => expect(await database.rows('SELECT n FROM copies')).toEqual([{ n: 1 }, { n: 2 }, { n: 3 }]))
  await healthy()
})

test('R04: a worker that starts and crashes for ever is unhealthy, and recovers when it stays up', async () => {
  const { config, stuck, healthy } = served(1000)
  const deimos = deimosForTest({ ...memory, ...config })
  await deimos.start([], { healthPort: 0 })
  const { executor } = internalsOf(deimos)
  let crashes = true
  const run = async ({ started, signal }) => {
    started()
    if (crashes) throw new Error('read-only transaction')
    await new Promise((resolve) => signal.addEventListener('abort', resolve))
  }
  await executor.start([{ name: 'looping', role: 'consumers', run }])
  await stuck({ unit: 'crashes', reason: 'read-only transaction' })
  crashes = false
  await healthy()
})

test('R04: a relay whose database refuses to delete sent rows is unhealthy', async () => {
  const { config, stuck, healthy } = served(1500)
  const { deimos, insert, topic, database, drained } = await outboxForTest({ config })
  await insert([['k', 'v']])
  await database.rows(`CREATE FUNCTION refuse() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN RAISE 'no writes'; END $$;
    CREATE TRIGGER refuse BEFORE DELETE ON kafka_messages FOR EACH ROW EXECUTE FUNCTION refuse()`)
  await deimos.start(undefined, { healthPort: 0 })
  await stuck({ unit: topic, reason: expect.stringContaining('no writes') })
  await database.rows('DROP TRIGGER refuse ON kafka_messages')
  await drained()
  await healthy()
})

test('a relay with rows and no broker turns unhealthy and names the cause; an idle one stays healthy', async () => {
  const { config, get, stuck, healthy } = served(1000)
  const proxy = await kafkaProxyForTest()
  const kafka = { brokers: proxy.brokers, deliveryTimeoutMs: 500 }
  const { deimos, insert, topic, drained } = await outboxForTest({ config: { ...config, kafka } })
  await deimos.start(undefined, { healthPort: 0 })
  await proxy.down()
  await healthy()
  await insert([['k', 'v']])
  await stuck({ unit: topic, code: 'KAFKA_UNAVAILABLE' })
  await proxy.up()
  await drained()
  await healthy()
  expect((await get('/livez')).body).toMatchObject({ live: true, workers: [{ name: 'db-producer', problems: [] }] })
})

test('idle, paused and steadily busy consumers stay healthy past the limit, while one whose handler hangs does not', async () => {
  const { config, get, stuck } = served(1000)
  const deimos = deimosForTest({ ...memory, ...config })
  const release = latch()
  const handlers = {
    idle: () => {},
    paused: () => {},
    busy: () => new Promise((resolve) => setTimeout(resolve, 5)),
    hangs: () => release.opened,
  }
  for (const [topic, consume] of Object.entries(handlers)) {
    await internalsOf(deimos).runtime.kafka.admin.createTopic({ topic, partitions: 1 })
    const consumer = deimos.consumer({ topic, groupId: topic, consume })
    if (topic === 'paused') consumer.pause()
    if (topic !== 'idle') await deimos.producer({ topic }).publishList(Array.from({ length: 5000 }, (_, n) => n))
  }
  await deimos.start(undefined, { healthPort: 0 })
  await stuck({ unit: expect.stringContaining('hangs'), reason: expect.stringContaining('has not returned') })
  await until(async () => {
    const { workers } = (await get('/livez')).body
    expect(workers).toHaveLength(4)
    expect(workers.filter(({ problems }) => problems.length > 0).map(({ name }) => name)).toEqual([
      'consumer:hangs:hangs',
    ])
  })
})

test('a failure that is younger than the limit is shown, and passes; a stop fails readiness only', async () => {
  const { config, get } = served(600_000)
  const deimos = deimosForTest({ ...memory, ...config })
  const [reached, release] = [latch(), latch()]
  const consume = (_, { retryCount }) => {
    if (retryCount === 0) throw new Error('not yet')
    reached.open()
    return release.opened
  }
  deimos.consumer({ topic: 'orders', groupId: 'g', retry: { minMs: 1, maxMs: 1 }, consume })
  await deimos.producer({ topic: 'orders' }).publish(1)
  await deimos.start(undefined, { healthPort: 0 })
  await reached.opened
  const problems = [{ stuck: false, reason: 'not yet' }]
  expect(await get('/readyz')).toMatchObject({ status: 200, body: { workers: [{ problems }] } })
  const stopped = deimos.stop()
  expect(await get('/readyz')).toMatchObject({ status: 503, body: { workers: [{ state: 'stopping' }] } })
  expect((await get('/livez')).status).toBe(200)
  release.open()
  await stopped
  expect(deimos.health()).toEqual({ live: true, ready: false, workers: [] })
})

test.each([
  ['no provider', undefined, 'deimos_'],
  ["the app's provider", prometheusMetrics({ prefix: 'shop_' }), 'shop_'],
])('/metrics serves Prometheus text with %s, also after a restart', async (_, provider, prefix) => {
  const { config, get } = served()
  const deimos = deimosForTest({ ...memory, ...config, metrics: { provider } })
  const orders = deimos.producer({ topic: 'orders' })
  for (const total of [1, 2]) {
    await deimos.start([], { healthPort: 0 })
    await orders.publish(1)
    const { text, type } = await get('/metrics?x=1')
    expect(type).toContain('version=0.0.4')
    expect(text).toContain(`\n${prefix}publish_total{status="success",topic="orders"} ${total}\n`)
    await deimos.stop()
  }
})

test('it listens on loopback, refuses other paths and methods, and names a port that is taken', async () => {
  const { config, get, address } = served()
  await deimosForTest({ ...memory, ...config }).start([], { healthPort: 0 })
  expect(address().host).toBe('127.0.0.1')
  expect(await get('/health')).toMatchObject({ status: 404, text: expect.stringContaining('/livez') })
  expect((await get('/livez', { method: 'POST' })).status).toBe(405)
  await expect(deimosForTest(memory).start([], { healthPort: address().port })).rejects.toMatchObject({
    code: 'CONFIG_INVALID',
    message: expect.stringContaining('--health-port'),
  })
})

test('--health-port serves the probes and the gauges of a command', async () => {
  const { database, insert, topic } = await outboxForTest()
  await insert([['k', 'v']])
  const flag = configFlag({
    database: database.url,
    kafka: { client: 'memory' },
    logLevel: 'info',
    metrics: { gaugesEveryMs: 50 },
  })
  const { child, output, printed, exited } = startCli(['db-producer', '--health-port', '0', ...flag])
  await printed('Serving')
  const get = (path) => fetch(`http://127.0.0.1:${/"port":(\d+)/.exec(output.stderr)[1]}${path}`)
  await until(async () => (await get('/readyz')).ok)
  await until(async () => {
    const text = await (await get('/metrics')).text()
    expect(text).toContain(`deimos_outbox_process_total{topic="${topic}"} 1\n`)
    expect(text).toContain(`deimos_pending_db_messages_count{topic="${topic}"} 0\n`)
  })
  child.kill('SIGTERM')
  expect((await exited).code).toBe(0)
})
