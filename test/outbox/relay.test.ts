import { expect, test } from 'vitest'
import { nextEvent } from '../support/deimos.js'
import { kafkaProxyForTest, proxyForTest } from '../support/proxy.js'
import { postgresUrl, unique } from '../support/services.js'
import { createTopic, readTopic } from '../support/topics.js'
import { until } from '../support/until.js'
import { expected, gate, numbered, outboxForTest } from './support.js'

test.each([
  ['fenced', {}],
  ['unfenced', { fencing: false }],
  ['exactly-once', { delivery: 'exactly-once' }],
])('drains a backlog once and in order per key, %s', async (_, outbox) => {
  const { deimos, database, insert, drained, received } = await outboxForTest({
    config: { outbox: { ...outbox, batchRows: 700 } },
  })
  const rows = numbered(5000)
  await insert(rows)
  await deimos.start(['db-producer'])
  await drained()
  await until(async () => expect(await received()).toEqual(expected(rows)))
  expect(await database.rows('SELECT * FROM deimos_relay_batches')).toEqual([])
})

test('carries headers, partition, timestamp and tombstones', async () => {
  const { deimos, producer, topic } = await outboxForTest()
  await deimos.start()
  const headers = { text: "é'\\", bytes: Buffer.from([0, 255]), twice: ['a', 'b'] }
  await producer.publish({ n: 1 }, { key: 'a', headers, partition: 2, timestamp: 1_700_000_000_123 })
  await producer.tombstone('a', { partition: 2 })
  const [first, second] = await until(async () => {
    const messages = await readTopic(topic)
    return messages.length === 2 && messages
  })
  expect(first).toMatchObject({ partition: 2, timestamp: '1700000000123', value: Buffer.from('{"n":1}') })
  expect(first.headers).toEqual({
    text: Buffer.from("é'\\"),
    bytes: Buffer.from([0, 255]),
    twice: [Buffer.from('a'), Buffer.from('b')],
  })
  expect(second).toMatchObject({ key: Buffer.from('a'), value: null })
})

test('R34: delivers a row that commits after a later one', async () => {
  const { deimos, database, insert, drained, received } = await outboxForTest({
    config: { outbox: { pollEveryMs: 5 } },
  })
  const slow = await database.pool.connect()
  await slow.query('BEGIN')
  await insert([['late', 'first']], { on: slow })
  await deimos.start()
  for (const row of numbered(30)) {
    await insert([row])
    await drained()
  }
  await insert([['late', 'second']], { on: slow })
  await slow.query('COMMIT')
  slow.release()
  await drained()
  await until(async () => expect((await received()).late).toEqual(['first', 'second']))
})

test('delivers rows after the sequence is restarted', async () => {
  const { deimos, database, insert, drained, received } = await outboxForTest({
    config: { outbox: { pollEveryMs: 5 } },
  })
  await deimos.start()
  const rows = numbered(30)
  for (const row of rows) await insert([row]).then(drained)
  await database.rows('TRUNCATE kafka_messages RESTART IDENTITY')
  await insert([['k0', 'after']])
  await drained()
  await until(async () => expect(await received()).toEqual(expected([...rows, ['k0', 'after']])))
})

test('wakes after a commit in another process, with polling out of reach', async () => {
  const { instance, producer, database } = await outboxForTest({ config: { outbox: { pollEveryMs: 600_000 } } })
  const proxy = await proxyForTest(database.url)
  const relay = instance({ database: proxy.url })
  await relay.start()
  await producer.publish(0, { key: 'a' })
  await nextEvent(relay, 'relay.sent')
  await until(
    async () =>
      (await database.rows(`SELECT FROM pg_stat_activity WHERE query LIKE 'LISTEN%' AND datname = $1`, [database.name]))
        .length > 0,
  )
  const poll = await proxy.holdRequest('AS recent')
  const sent = nextEvent(relay, 'relay.sent')
  await producer.publish(1, { key: 'a' })
  expect(String((await sent).messages[0].value)).toBe('1')
  poll.release()
})

test('bounds a batch by rows and by bytes', async () => {
  const { deimos, insert, drained } = await outboxForTest({ config: { outbox: { batchRows: 20, batchBytes: 10_000 } } })
  const batches = []
  deimos.on('relay.sent', ({ messages }) => batches.push(messages.length))
  await insert([...numbered(40), ...numbered(8).map(([key]) => [key, 'x'.repeat(3000)]), ['k', 'y'.repeat(50_000)]])
  await deimos.start()
  await drained()
  expect(batches).toEqual([20, 20, 4, 4, 1])
})

test('reads and sends the next batch while a delete is waiting', async () => {
  const { deimos, database, insert, received, drained } = await outboxForTest({ config: { outbox: { batchRows: 10 } } })
  await insert(numbered(100))
  const deletes = await gate(database, 'DELETE', { when: 'OLD.id > 10' })
  await deimos.start()
  await deletes.reached()
  await until(async () => expect(await received()).toEqual(expected(numbered(30))))
  await deletes.open()
  await drained()
  await until(async () => expect(await received()).toEqual(expected(numbered(100))))
})

test('compacts to the last message per key, and never merges keyless ones', async () => {
  const { instance, topic, insert, drained, received } = await outboxForTest({ topic: { partitions: 1 } })
  const other = await createTopic({ partitions: 1 })
  const rows = [
    ['a', '1'],
    [null, 'x'],
    ['b', '1'],
    ['a', '2'],
    [null, 'x'],
    ['b', null],
    [null, 'y'],
  ]
  await insert(rows)
  await insert(rows, { into: other })
  await instance({ outbox: { compactTopics: [topic] } }).start()
  await drained()
  await until(async () => expect(await received()).toEqual({ a: ['2'], b: [null], null: ['x', 'x', 'y'] }))
  await until(async () => expect(await received(other)).toEqual(expected(rows)))
})

test('a busy topic and failing ones starve no other', async () => {
  const config = { kafka: { autoCreateTopics: false }, outbox: { batchRows: 1000 } }
  const { deimos, topic, insert, database } = await outboxForTest({ config })
  const quiet = await createTopic()
  await insert(numbered(60_000))
  for (let at = 0; at < 8; at++) await insert(numbered(200), { into: unique('missing') })
  await deimos.start()
  await nextEvent(deimos, 'relay.sent')
  const sent = nextEvent(deimos, 'relay.sent', (event) => event.topic === quiet)
  await insert([['a', '1']], { into: quiet })
  await sent
  expect(await database.rows('SELECT FROM kafka_messages WHERE topic = $1 LIMIT 1', [topic])).toHaveLength(1)
})

test('many topics share a few connections', async () => {
  const [kafka, postgres] = await Promise.all([kafkaProxyForTest(), proxyForTest(postgresUrl)])
  const { instance, database, insert, drained } = await outboxForTest()
  const topics = await Promise.all(Array.from({ length: 24 }, () => createTopic({ partitions: 1 })))
  await database.rows(`INSERT INTO deimos_topic_leases (topic) SELECT 'quiet' || n FROM generate_series(1, 1000) n`)
  for (const into of topics) await insert([['a', '1']], { into })
  const relay = instance({ kafka: { brokers: kafka.brokers }, database: postgres.url.replace(/[^/]*$/, database.name) })
  await relay.start()
  await drained()
  expect((await relay.status()).outbox.filter(({ holder }) => holder)).toHaveLength(1024)
  expect(kafka.connections).toBeLessThan(12)
  expect(postgres.connections).toBeLessThan(12)
})

test('relays share topics evenly, and take over at once from one that stops', async () => {
  const { deimos, instance, database } = await outboxForTest({ config: { outbox: { leaseMs: 600_000 } } })
  await database.rows(`INSERT INTO deimos_topic_leases (topic) SELECT 't' || n FROM generate_series(1, 6) n`)
  const shares = async () =>
    (
      await database.rows('SELECT count(*)::int FROM deimos_topic_leases JOIN deimos_relays ON id = owner GROUP BY id')
    ).map(({ count }) => count)
  await deimos.start()
  expect(await shares()).toEqual([6])
  await instance().start()
  await until(async () => expect(await shares()).toEqual([3, 3]))
  await deimos.stop()
  await until(async () => expect(await shares()).toEqual([6]))
})

test('a relay that is cut off from Kafka leaves its topics to one that is not', async () => {
  const proxy = await kafkaProxyForTest()
  const { instance, insert, drained, received } = await outboxForTest({ config: { outbox: { leaseMs: 2000 } } })
  await instance({ kafka: { brokers: proxy.brokers, deliveryTimeoutMs: 200 } }).start()
  await insert([['a', '1']]).then(drained)
  await proxy.down()
  await instance().start()
  await insert([['a', '2']]).then(drained)
  await until(async () => expect(await received()).toEqual({ a: ['1', '2'] }))
})

test('two databases that write one topic do not fence each other', async () => {
  const [one, two] = await Promise.all([outboxForTest(), outboxForTest()])
  const failures = []
  for (const { deimos } of [one, two]) {
    deimos.on('relay.failed', (event) => failures.push(event))
    await deimos.start()
  }
  for (const value of ['1', '2', '3', '4']) {
    const { insert, drained } = Number(value) % 2 ? one : two
    await insert([['a', value]], { into: one.topic }).then(drained)
  }
  await until(async () => expect(await one.received()).toEqual({ a: ['1', '2', '3', '4'] }))
  expect(failures).toEqual([])
})

test('R36: a later row waits for an earlier one whose send failed', async () => {
  const proxy = await kafkaProxyForTest()
  const config = { kafka: { brokers: proxy.brokers }, outbox: { batchRows: 1 } }
  const { deimos, insert, drained, received } = await outboxForTest({ config })
  await insert([
    ['a', '1'],
    ['a', '2'],
  ])
  const first = proxy.holdRequest('Produce')
  await deimos.start()
  ;(await first).drop()
  await drained()
  await until(async () => expect(await received()).toEqual({ a: ['1', '2'] }))
})

test('R37: the app keeps writing through a broker outage, which parks nothing and shows in the status', async () => {
  const proxy = await kafkaProxyForTest()
  const config = { kafka: { brokers: proxy.brokers, deliveryTimeoutMs: 50 } }
  const { deimos, producer, topic, drained, received } = await outboxForTest({ config })
  await proxy.down()
  await deimos.start()
  await producer.publishList([1, 2, 3], { key: 'a' })
  for (let failures = 0; failures < 3; failures++) await nextEvent(deimos, 'relay.failed')
  const [status] = (await deimos.status()).outbox
  expect(status).toMatchObject({ topic, pending: 3, parked: 0, lastError: expect.stringContaining(proxy.brokers[0]) })
  await proxy.up()
  await drained()
  await until(async () => expect(await received()).toEqual({ a: ['1', '2', '3'] }))
  await until(async () => expect((await deimos.status()).outbox).toMatchObject([{ pending: 0, lastError: null }]))
})

test('R38: under an old snapshot it skips deleted rows and makes no update per batch', async () => {
  const { deimos, database, insert, drained } = await outboxForTest({
    config: { outbox: { batchRows: 500, leaseMs: 600_000 } },
  })
  const report = await database.pool.connect()
  await report.query('BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT 1')
  await insert(numbered(50_000))
  await deimos.start()
  await drained()
  await deimos.stop()
  await report.query('COMMIT').finally(() => report.release())
  const stats = await until(async () => {
    const [row] = await database.rows(`
      SELECT sum(n_tup_del) FILTER (WHERE relname = 'kafka_messages')::int AS deleted,
        sum(n_tup_upd) FILTER (WHERE relname = 'deimos_topic_leases')::int AS updates,
        (SELECT idx_tup_read::int FROM pg_stat_user_indexes WHERE indexrelname = 'kafka_messages_topic_id') AS visited
      FROM pg_stat_user_tables`)
    return row.deleted === 50_000 && row
  })
  expect(stats.updates).toBe(2)
  // Reading from the head each time would visit 2.5 million entries.
  expect(stats.visited).toBeLessThan(1_000_000)
})

test('the status shows the age of a backlog, and estimates a long one', async () => {
  const { deimos, database } = await outboxForTest()
  await database.rows(`INSERT INTO kafka_messages (topic, created_at) VALUES ('old', now() - interval '1 hour')`)
  await database.rows(`INSERT INTO kafka_messages (topic) SELECT 'long' FROM generate_series(1, 130000)`)
  const [long, old] = (await deimos.status()).outbox
  expect(long).toMatchObject({ topic: 'long', pending: 130_000, estimated: true, holder: null })
  expect(old).toMatchObject({ topic: 'old', pending: 1, estimated: false, parked: 0 })
  expect(Math.floor(old.oldestAgeMs / 3_600_000)).toBe(1)
})
