import { hostname } from 'node:os'
import { describe, expect, test } from 'vitest'
import { internalsOf } from '../../src/internals.js'
import { nextEvent } from '../support/deimos.js'
import { kafkaProxyForTest, proxyForTest } from '../support/proxy.js'
import { createTopic, readTopic } from '../support/topics.js'
import { ITEMS, items, pairOf, pollingForTest, runOnce, statusOf } from './support.js'

const published = (deimos) => nextEvent(deimos, 'poller.polled', ({ rows }) => rows > 0)
const start = (deimos) => deimos.start(['db-poller'])

test('one process holds a poller, and another takes over when it stops', async () => {
  const { deimos, instance, sql, take } = await pollingForTest()
  const standby = instance()
  for (const each of [deimos, standby]) each.poller(items({ leaseMs: 4000 }))
  expect(await statusOf(deimos)).toMatchObject({ name: 'items', holder: null, delayMs: null, pending: null })
  await Promise.all([nextEvent(deimos, 'poller.leased'), start(deimos)])
  await start(standby)
  await Promise.all([published(deimos), sql(`INSERT INTO items VALUES (1, 'a')`)])
  expect(await statusOf(standby)).toMatchObject({ holder: `${hostname()}:${process.pid}`, topics: ['items'] })
  await expect(runOnce(standby)).rejects.toThrow(/is running/)
  await deimos.stop()
  await Promise.all([published(standby), sql(`INSERT INTO items VALUES (2, 'b')`)])
  expect((await take()).map(String)).toEqual(['1,a', '2,b'])
})

describe.each([
  { backend: 'outbox', hasSent: true },
  { backend: 'kafka', hasSent: true },
  { backend: 'kafka', hasSent: false },
  { backend: 'kafka-async', hasSent: true, fencing: false },
])('on $backend (has sent: $hasSent, fencing: $fencing)', ({ backend, hasSent, fencing }) => {
  test('a holder that wakes after a takeover publishes no stale row', async () => {
    const { deimos, instance, sql, take } = await pollingForTest(ITEMS, { producers: { backend } })
    const topic = await createTopic({ partitions: 1 })
    const options = { topic, fencing, leaseMs: 600_000 }
    let wake = () => {}
    const frozen = new Promise((reached) => {
      const freeze = () =>
        new Promise((resolve) => {
          wake = () => resolve('stale')
          reached()
        })
      deimos.poller(items({ ...options, payload: ({ name }) => (name === 'stale' ? freeze() : name) }))
    })
    await start(deimos)
    if (hasSent) await Promise.all([published(deimos), sql(`INSERT INTO items VALUES (0, 'first')`)])
    await Promise.all([frozen, sql(`INSERT INTO items VALUES (1, 'stale')`)])

    await sql(`UPDATE items SET name = 'fresh', updated_at = now() WHERE id = 1;
      UPDATE deimos_poll_info SET expires_at = now()`)
    const next = instance()
    next.poller(items(options))
    await Promise.all([published(next), start(next)])
    await Promise.all([nextEvent(deimos, 'poller.released'), wake()])

    const pairs = backend === 'outbox' ? await take(topic) : (await readTopic(topic)).map(pairOf)
    expect(pairs.filter(([id]) => id === '1')).toEqual([['1', 'fresh']])
  })
})

test('a holder that goes silent before its commit does not block the takeover, and its batch comes once', async () => {
  const { instance, database, sql, take } = await pollingForTest()
  const proxy = await proxyForTest(database.url)
  const [silent, next] = [instance({ database: proxy.url }), instance()]
  for (const each of [silent, next]) each.poller(items({ leaseMs: 1000 }))
  await sql(`INSERT INTO items VALUES (1, 'a')`)
  const commit = proxy.holdRequest('COMMIT\0')
  await start(silent)
  const held = await commit
  proxy.freeze()
  await Promise.all([published(next), start(next)])
  proxy.up()
  await Promise.all([nextEvent(silent, 'poller.released'), held.release()])
  expect(await take()).toEqual([['1', 'a']])
})

test('a Kafka outage parks nothing, shows as stuck, and loses no row', async () => {
  const [proxy, topic] = await Promise.all([kafkaProxyForTest(), createTopic({ partitions: 1 })])
  const config = { kafka: { brokers: proxy.brokers, deliveryTimeoutMs: 1000 }, producers: { backend: 'kafka' } }
  const { deimos, sql } = await pollingForTest(ITEMS, config)
  deimos.poller(items({ topic, mode: 'state', stateColumn: 'state', publishedState: 'sent', failedState: 'failed' }))
  await sql(`INSERT INTO items VALUES (1, 'a')`)
  proxy.down()
  await Promise.all([nextEvent(deimos, 'poller.failed'), start(deimos)])
  const { progress } = internalsOf(deimos).executor.workers[0]
  expect(progress.waiting()).toMatchObject([{ unit: topic, error: { code: 'KAFKA_UNAVAILABLE' } }])
  expect(await statusOf(deimos)).toMatchObject({ parked: 0, lastError: expect.stringMatching(/Kafka/) })
  expect(await sql('SELECT state FROM items')).toEqual([{ state: 'new' }])

  await Promise.all([published(deimos), proxy.up()])
  expect((await readTopic(topic)).map(pairOf)).toEqual([['1', 'a']])
  expect(await statusOf(deimos)).toMatchObject({ parked: 0, lastError: null })
})

test('a stop does not wait out a broker that is silent, and the cursor stays', async () => {
  const [proxy, topic] = await Promise.all([kafkaProxyForTest(), createTopic({ partitions: 1 })])
  const config = { kafka: { brokers: proxy.brokers }, producers: { backend: 'kafka' } }
  const { deimos, sql } = await pollingForTest(ITEMS, config)
  deimos.poller(items({ topic }))
  await sql(`INSERT INTO items VALUES (1, 'a')`)
  await Promise.all([proxy.holdRequest('Produce'), start(deimos)])
  await deimos.stop()
  expect(await sql('SELECT owner, last_sent FROM deimos_poll_info')).toEqual([{ owner: null, last_sent: null }])
})

test('goes on after a database outage', async () => {
  const { instance, database, sql, take } = await pollingForTest()
  const proxy = await proxyForTest(database.url)
  const deimos = instance({ database: proxy.url })
  deimos.poller(items())
  await start(deimos)
  await Promise.all([nextEvent(deimos, 'poller.failed'), proxy.down()])
  await sql(`INSERT INTO items VALUES (1, 'a')`)
  await Promise.all([published(deimos), proxy.up()])
  expect(await take()).toEqual([['1', 'a']])
})
