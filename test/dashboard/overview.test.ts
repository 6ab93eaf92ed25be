import { expect, onTestFinished, test, vi } from 'vitest'
import { internalsOf } from '../../src/internals.js'
import { gate } from '../consumers/support.js'
import { outboxForTest } from '../outbox/support.js'
import { kafkaProxyForTest, proxyForTest } from '../support/proxy.js'
import { unique } from '../support/services.js'
import { writeTopic } from '../support/topics.js'
import { appForTest, dashboardFor, titlesOf } from './support.js'

const latest = (points) => points.at(-1)?.[1]

test('it charts backlog, age, throughput and lag from the servers, while other instances do the work', async () => {
  const { deimos, instance, topic, insert, database } = await outboxForTest()
  const consumer = { topic, groupId: unique('g'), consume() {} }
  deimos.consumer(consumer)
  const { seen } = await dashboardFor(deimos)
  await insert([
    ['a', '1'],
    ['b', '2'],
  ])
  await database.rows(`UPDATE kafka_messages SET created_at = now() - interval '1 hour'`)
  const waiting = await seen(({ charts }) => latest(charts.backlog) === 2 && latest(charts.throughput) === 0)
  expect(latest(waiting.charts.age)).toBeGreaterThanOrEqual(3_600_000)
  expect(titlesOf(waiting)).toEqual(['Rows wait in the outbox, and no relay is running'])

  await writeTopic(topic, [{ value: '3' }, { value: '4' }, { value: '5' }])
  const lagging = await seen(({ charts }) => latest(charts.lag) === 3 && charts.throughput.some(([, rate]) => rate > 0))
  expect(titlesOf(lagging)).toContain(`Messages wait on ${topic}, and group ${consumer.groupId} has no member`)

  const worker = instance()
  worker.consumer(consumer)
  await worker.start()
  const drained = await seen(({ charts }) => latest(charts.backlog) === 0 && latest(charts.lag) === 0)
  expect(drained).toMatchObject({ problems: [], relays: { value: [{}] }, consumers: { value: [{ members: 1 }] } })
})

test('an outage of Kafka or of PostgreSQL is named, leaves the other in view, and passes', async () => {
  const { instance, topic, database, insert } = await outboxForTest()
  const [kafka, postgres] = await Promise.all([kafkaProxyForTest(), proxyForTest(database.url)])
  const deimos = instance({ kafka: { brokers: kafka.brokers }, database: postgres.url })
  deimos.consumer({ topic, groupId: unique('g'), consume() {} })
  await insert([['a', '1']])
  const { seen } = await dashboardFor(deimos)

  await kafka.down()
  const noKafka = await seen(({ flows, consumers, outbox }) => Boolean(flows.error && consumers.error && outbox.value))
  expect(noKafka.outbox.value).toMatchObject([{ topic, pending: 1 }])
  expect(titlesOf(noKafka)[0]).toMatch(/^Cannot read topics/)

  await Promise.all([kafka.up(), postgres.down()])
  const noDatabase = await seen(({ outbox, relays, consumers }) =>
    Boolean(outbox.code && relays.code && consumers.value),
  )
  expect(noDatabase.consumers.value).toMatchObject([{ topic, lag: 0 }])
  expect(titlesOf(noDatabase)[0]).toBe('Cannot read the outbox or relays')

  await postgres.up()
  await seen((now) => !titlesOf(now).some((title) => title.startsWith('Cannot read')))
})

test('many open pages cost the servers what one does', async () => {
  const { deimos, createTopic } = await appForTest()
  await createTopic('orders')
  deimos.producer({ topic: 'orders' })
  const { runtime, consumers } = internalsOf(deimos)
  const spies = [
    vi.spyOn(runtime.database, 'query'),
    vi.spyOn(runtime.kafka.admin, 'listOffsets'),
    vi.spyOn(consumers, 'tail'),
  ]
  const costOf = async (pages) => {
    const { send, seen } = await dashboardFor(deimos, { refreshMs: 60_000 })
    const visit = () => Promise.all([seen(({ outbox }) => Boolean(outbox.value)), send('/api/messages?topic=orders')])
    for (const spy of spies) spy.mockClear()
    await Promise.all(Array.from({ length: pages }, () => visit().then(visit)))
    return spies.map(({ mock }) => mock.calls.length)
  }
  const one = await costOf(1)
  expect(one).not.toContain(0)
  expect(await costOf(10)).toEqual(one)
})

test('it names a consumer that stands still, a poller that does not run or fails, and a topic that fails', async () => {
  const { deimos, database, createTopic } = await appForTest()
  await Promise.all([createTopic('mails'), database.rows('CREATE TABLE items (id int PRIMARY KEY)')])
  const { open, opened } = gate()
  onTestFinished(open)
  deimos.consumer({ topic: 'mails', groupId: 'mailer', consume: () => opened })
  deimos.poller({ table: 'items', topic: 'items', mode: 'changes', key: 'plain', runEveryMs: 10 })
  deimos.poller({ name: 'off', table: 'items', topic: 'items', mode: 'changes', key: 'plain', disabled: true })
  await deimos.producer({ topic: 'mails' }).publish({})
  await deimos.start(['consumers', 'db-producer'])
  const { seen } = await dashboardFor(deimos)
  const before = await seen(({ consumers, outbox }) => consumers.value?.[0].lag > 0 && outbox.value?.[0].pending === 0)
  expect(titlesOf(before)).toEqual(['Poller items is not running'])

  const now = performance.now.bind(performance)
  const clock = vi.spyOn(performance, 'now').mockImplementation(() => now() + 30_000)
  onTestFinished(() => clock.mockRestore())
  await seen((each) => titlesOf(each).includes('Consumer mails stands still on mails, partition 0'))
  open()
  await seen(({ problems }) => problems.length === 1)

  await deimos.start(['db-poller'])
  await database.rows(`
    DROP TABLE items;
    CREATE FUNCTION refuse() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN RAISE 'no deletes today'; END $$;
    CREATE TRIGGER refuse BEFORE DELETE ON kafka_messages EXECUTE FUNCTION refuse();
    INSERT INTO kafka_messages (topic, message) VALUES ('mails', '{}')`)
  await seen(({ problems }) =>
    expect(problems).toMatchObject([
      { title: 'The relay cannot send to mails', error: expect.stringContaining('no deletes today') },
      { title: 'Poller items is failing', error: expect.any(String) },
    ]),
  )
})
