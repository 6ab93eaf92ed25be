import { expect, test } from 'vitest'
import { internalsOf } from '../../src/internals.js'
import { breaches } from '../../tasks/status/limits.js'
import { duration, renderStatus } from '../../tasks/status/render.js'
import { takeSnapshot } from '../../tasks/status/snapshot.js'
import { outboxForTest } from '../outbox/support.js'
import { runCli, startCli } from '../support/child.js'
import { deimosForTest, nextEvent } from '../support/deimos.js'
import { kafkaProxyForTest } from '../support/proxy.js'
import { unique } from '../support/services.js'
import { writeTopic } from '../support/topics.js'
import { until } from '../support/until.js'
import { configFlag, PRICES } from './support.js'

test('it shows the backlog, parked rows, pollers and lag, and --check exits with 2 past a limit', async () => {
  const { deimos, database, insert, topic } = await outboxForTest({
    topic: { partitions: 1, config: { 'max.message.bytes': 1000 } },
  })
  await insert([['big', 'x'.repeat(5000)]])
  await Promise.all([nextEvent(deimos, 'relay.parked'), deimos.start()])
  await deimos.stop()
  await Promise.all([
    insert([
      ['a', '1'],
      ['b', '2'],
    ]),
    writeTopic(topic, [{ value: '1' }]),
    database.rows(PRICES),
  ])
  await database.rows(`UPDATE kafka_messages SET created_at = now() - interval '3 hours'`)
  const groupId = unique('g')
  const flag = configFlag(
    { database: database.url },
    `deimos.consumer({ topic: '${topic}', groupId: '${groupId}', consume() {} })
     deimos.poller({ table: 'prices', topic: 'prices' })`,
  )
  const [text, json] = await Promise.all([
    runCli(['status', '--check', ...flag]),
    runCli(['status', '--json', '--max-parked', '1', '--max-age-ms', '86400000', ...flag]),
  ])
  expect(text).toMatchObject({ code: 2, stderr: '' })
  expect(text.stdout).toMatch(new RegExp(`^${topic} +2 +3h \\dm +1 +0 +- +-\nRows wait with no relay`, 'm'))
  expect(text.stdout).toMatch(new RegExp(`^1 +${topic} +0 .*max.message.bytes`, 'm'))
  expect(text.stdout).toMatch(/^prices +- +0 +- +-$/m)
  expect(text.stdout).toMatch(new RegExp(`^${groupId} +${topic} +0 +[1-9] +0$`, 'm'))
  expect(text.stdout).toMatch(/Past a limit\n.*past --max-age-ms 60000\n.*is 1, past --max-parked 0\n$/)
  expect(json.code).toBe(0)
  expect(JSON.parse(json.stdout)).toMatchObject({
    outbox: [{ topic, pending: 2, parked: 1, oldestAgeMs: expect.any(Number) }],
    parkedRows: [{ id: '1', code: 'MESSAGE_TOO_LARGE' }],
    pollers: [{ name: 'prices' }],
    consumers: [{ groupId, topic, partition: 0, lag: expect.any(Number) }],
    errors: [],
    breaches: [],
  })
})

test('a database with no tables exits with 1, and --watch outlives that and shows the change', async () => {
  const { database, insert, topic } = await outboxForTest()
  await database.rows('ALTER TABLE kafka_messages RENAME TO aside')
  const flag = configFlag({ database: database.url })
  const watch = startCli(['status', '--watch', '--every-ms', '100', ...flag])
  expect(await runCli(['status', '--check', ...flag])).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/deimos migrate.*MIGRATION_NEEDED/),
    stdout: expect.not.stringContaining('within the limits'),
  })
  await watch.printed('Cannot be read')
  await database.rows('ALTER TABLE aside RENAME TO kafka_messages')
  await watch.printed('Nothing waits')
  await insert([['k', 'v']])
  await watch.printed(new RegExp(`^${topic} +1 `, 'm'))
  watch.child.kill('SIGINT')
  expect((await watch.exited).signal).toBe('SIGINT')
})

test("while Kafka is down it still shows the backlog, with the relay's name and last error", async () => {
  const proxy = await kafkaProxyForTest()
  const kafka = { brokers: proxy.brokers, deliveryTimeoutMs: 200 }
  const { deimos, insert, topic, database } = await outboxForTest({ config: { kafka } })
  await deimos.start()
  await proxy.down()
  await Promise.all([nextEvent(deimos, 'relay.failed'), insert([['k', 'v']])])
  const reader = deimosForTest({ kafka, database: database.url })
  reader.consumer({ topic, groupId: 'g', consume() {} })
  const text = await until(async () => {
    const shown = renderStatus(await takeSnapshot(internalsOf(reader)))
    expect(shown).toMatch(new RegExp(`^${topic} +1 .*:${process.pid}\\S* +.*${proxy.brokers[0]}`, 'm'))
    return shown
  })
  expect(text).toMatch(/Consumers\nCannot be read: .*Kafka/)
})

const status = {
  outbox: [
    {
      topic: 'a\x1b[2J',
      pending: 300_000,
      estimated: true,
      parked: 12,
      held: 0,
      oldestAgeMs: 9,
      holder: 'h',
      lastError: 'x\n y',
    },
  ],
  parkedRows: [{ id: '1', topic: 'a', held: 0, parkedAt: new Date(), error: 'e'.repeat(999) }],
  pollers: [{ name: 'p', delayMs: 50, parked: 3, holder: null, lastError: null }],
  consumers: [{ groupId: 'g', topic: 't', partition: 0, lag: 7, deadLetters: 2 }],
  failures: [{ consumer: 'c', topic: 't', count: 1, oldestAgeMs: 2000 }],
  errors: [],
}

test.each([
  ['maxAgeMs', 9],
  ['maxPending', 300_000],
  ['maxParked', 12],
  ['maxDelayMs', 50],
  ['maxLag', 7],
  ['maxDeadLetters', 2],
])('%s passes at its value and fails below it', (limit, value) => {
  expect(breaches(status, { [limit]: value })).toEqual([])
  expect(breaches(status, { [limit]: value - 1 })).toEqual([expect.stringContaining(`is ${value}, past --max-`)])
})

test('stored failures are shown, and count against the limit of dead letters', () => {
  expect(renderStatus(status)).toMatch(/Stored failures\n.*\nc +t +1 +2s/)
  expect(breaches(status, { maxDeadLetters: 0 })).toContainEqual(expect.stringContaining('stored failures is 1'))
})

test("users' text cannot steer the terminal or break a row, and long lists and errors are cut", () => {
  const text = renderStatus(status, breaches(status, { maxParked: 0 }))
  expect(text).not.toContain('\x1b')
  expect(text).toMatch(/^a\\x1b\[2J +~300000 +9ms +12 +0 +h +x y$/m)
  expect(text).toMatch(/ e{300}…\nAnd 11 more/)
  expect([999, 59_999, 61_000, 3_600_000, 90_000_000].map(duration)).toEqual([
    '999ms',
    '59s',
    '1m 1s',
    '1h 0m',
    '1d 1h',
  ])
})
