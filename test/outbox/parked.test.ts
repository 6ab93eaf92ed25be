import fc from 'fast-check'
import { expect, test } from 'vitest'
import { startWith } from '../support/child.js'
import { proxyForTest } from '../support/proxy.js'
import { brokers } from '../support/services.js'
import { createTopic, withAdmin } from '../support/topics.js'
import { until } from '../support/until.js'
import { expected, gate, outboxForTest } from './support.js'

const BIG = 'x'.repeat(5000)
const smallTopic = { partitions: 1, config: { 'max.message.bytes': 2000 } }

const raiseLimit = (name) =>
  withAdmin((admin) =>
    admin.alterConfigs({
      resources: [{ type: 2, name, configEntries: [{ name: 'max.message.bytes', value: '100000' }] }],
    }),
  )

async function withParkedRow(config = {}) {
  const app = await outboxForTest({ topic: smallTopic, config })
  await app.insert([
    ['a', '1'],
    ['a', BIG],
    ['b', '1'],
    ['a', '3'],
    [null, 'keyless'],
    ['b', '2'],
  ])
  await app.deimos.start()
  await app.drained()
  await app.insert([
    ['a', '4'],
    ['b', '3'],
  ])
  await app.drained()
  return app
}

test.each(['at-least-once', 'exactly-once'])(
  'parks a refused row, holds its key, and lets other keys flow, %s',
  async (delivery) => {
    const { deimos, topic, received } = await withParkedRow({ outbox: { delivery } })
    await until(async () => expect(await received()).toEqual({ a: ['1'], b: ['1', '2', '3'], null: ['keyless'] }))
    expect(await deimos.parkedRows.list()).toMatchObject([
      { id: '2', topic, key: Buffer.from('a'), bytes: 5000, code: 'MESSAGE_TOO_LARGE', held: 2 },
    ])
    expect((await deimos.status()).outbox).toMatchObject([{ topic, parked: 1, pending: 2, held: 2 }])
  },
)

test('R37: a retry sends the parked row ahead of those that waited', async () => {
  const { deimos, topic, received } = await withParkedRow()
  await raiseLimit(topic)
  await until(async () => {
    await deimos.parkedRows.retry({ topic })
    expect((await received()).a).toEqual(['1', BIG, '3', '4'])
  })
  await until(async () => expect((await deimos.status()).outbox).toMatchObject([{ parked: 0, pending: 0 }]))
})

test('a retry that is refused again parks the row again, and loses nothing', async () => {
  const { deimos, drained, received } = await withParkedRow()
  expect(await deimos.parkedRows.retry({ ids: ['2'] })).toBe(1)
  await drained()
  expect(await deimos.parkedRows.list()).toMatchObject([{ id: '2', held: 2 }])
  expect((await received()).a).toEqual(['1'])
})

test('a parked row can be freed after its lease was deleted', async () => {
  const { deimos, database, pending } = await withParkedRow()
  await deimos.stop()
  await database.rows('DELETE FROM deimos_topic_leases')
  expect([await deimos.parkedRows.discard({ ids: ['2'] }), await pending()]).toEqual([1, 2])
})

test('a discard that meets the holding of a later row keeps the order', async () => {
  const { deimos, database, insert, drained, received } = await withParkedRow()
  const moves = await gate(database, 'INSERT', { table: 'deimos_parked_messages' })
  await insert([['a', '5']])
  await moves.reached()
  const discarding = deimos.parkedRows.discard({ all: true })
  await insert([['a', '6']])
  await moves.open()
  expect(await discarding).toBe(1)
  await drained()
  await until(async () => expect((await received()).a).toEqual(['1', '3', '4', '5', '6']))
})

test('rows that are put back while their batch awaits its delete keep their order', async () => {
  const { deimos, instance, database, insert, drained, received } = await withParkedRow()
  await deimos.stop()
  const proxy = await proxyForTest(database.url)
  await instance({ database: proxy.url }).start()
  await insert([['c', '1']]).then(drained)
  const holding = proxy.holdRequest('sent AS')
  await insert([
    ['a', '5'],
    ['b', '4'],
  ])
  const deletion = await holding
  await insert([['b', '5']])
  const reading = proxy.holdRequest('AS packed')
  const read = await reading
  await deimos.parkedRows.discard({ all: true })
  await insert([['a', '6']])
  read.release()
  await read.answered
  // Gives the relay the time of a few more statements to read on, which it must not do.
  for (let polls = 0; polls < 3; polls++) (await proxy.holdReply('kafka_messages')).release()
  deletion.release()
  await drained()
  await until(async () => expect((await received()).a).toEqual(['1', '3', '4', '5', '6']), 10_000)
})

test('the commands list, retry and discard parked rows', async () => {
  const { database, topic, received } = await withParkedRow()
  const run = (...args) => startWith({ kafka: { brokers }, database: database.url }, ['outbox', ...args]).exited
  const [list, json, unknown, vague] = await Promise.all([
    run('list'),
    run('list', '--json'),
    run('retry', '2', '99'),
    run('discard'),
  ])
  expect(list.stdout).toMatch(new RegExp(`2 +${topic} +a +5000 +2 `))
  expect(JSON.parse(json.stdout)).toMatchObject([{ id: '2', key: 'a', code: 'MESSAGE_TOO_LARGE' }])
  expect(unknown).toMatchObject({ code: 1, stderr: expect.stringContaining('No parked row has the id 99') })
  expect(vague).toMatchObject({ code: 1, stderr: expect.stringContaining('--topic or --all') })
  expect(await run('discard', '2')).toMatchObject({ code: 0, stdout: 'Discarded 1 row.\n' })
  await until(async () => expect((await received()).a).toEqual(['1', '3', '4']))
})

test('parks rows from plain SQL that are no Kafka message, each with its reason', async () => {
  const { deimos, database, topic, drained, received } = await outboxForTest()
  await database.rows(
    `INSERT INTO kafka_messages (topic, key, message, headers, partition, message_timestamp) VALUES
       ('no such/topic', NULL, 'v', NULL, NULL, NULL),
       ($1, NULL, 'v', '[1]', NULL, NULL),
       ($1, NULL, 'v', '{"a": {"b": 1}}', NULL, NULL),
       ($1, NULL, 'v', NULL, -1, NULL),
       ($1, NULL, 'v', NULL, NULL, 'infinity'),
       ($1, NULL, convert_to(repeat('x', 3000000), 'UTF8'), NULL, NULL, NULL),
       ($1, NULL, 'v', NULL, 77, NULL),
       ($1, NULL, 'good', '{"n": 1}', NULL, NULL)`,
    [topic],
  )
  await deimos.start()
  await drained()
  const reasons = ['its topic', 'JSON object', 'each value', 'negative', 'infinite', 'maxMessageBytes', '77']
  expect((await deimos.parkedRows.list()).map(({ error }) => error)).toEqual(
    reasons.map((text) => expect.stringContaining(text)),
  )
  await until(async () => expect(await received()).toEqual({ null: ['good'] }))
})

test('compaction does not drop a row in favour of one that is refused', async () => {
  const { deimos, insert, drained, received } = await outboxForTest({
    topic: smallTopic,
    config: { outbox: { compactTopics: 'all' } },
  })
  await insert([
    ['a', '1'],
    ['a', '2'],
    ['a', BIG],
  ])
  await deimos.start()
  await drained()
  await until(async () => expect(await received()).toEqual({ a: ['2'] }))
})

test('whatever is refused and discarded, the other rows arrive once and in order per key', async () => {
  const { deimos, insert, received } = await outboxForTest({ config: { outbox: { batchRows: 7 } } })
  await deimos.start()
  const row = fc.tuple(fc.constantFrom('a', 'b', 'c'), fc.integer({ min: 0, max: 7 }))
  const property = fc.asyncProperty(
    fc.array(fc.array(row, { minLength: 8, maxLength: 30 }), { minLength: 2, maxLength: 4 }),
    async (groups) => {
      const into = await createTopic(smallTopic)
      let count = 0
      const written = groups.map((group) => group.map(([key, draw]) => [key, draw === 0 ? BIG : String(count++)]))
      for (const group of written)
        await Promise.all([insert(group, { into }), deimos.parkedRows.discard({ all: true })])
      await until(async () => {
        await deimos.parkedRows.discard({ all: true })
        return (await deimos.status()).outbox.every(({ pending, parked }) => pending + parked === 0)
      })
      const wanted = expected(written.flat().filter(([, value]) => value !== BIG))
      await until(async () => expect(await received(into)).toEqual(wanted), 10_000)
    },
  )
  await fc.assert(property, { seed: 3, numRuns: 5, endOnFailure: true })
})
