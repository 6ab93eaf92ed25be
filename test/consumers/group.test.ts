import { setTimeout } from 'node:timers/promises'
import { expect, test } from 'vitest'
import { internalsOf } from '../../src/internals.js'
import { deimosForTest, nextEvent } from '../support/deimos.js'
import { kafkaProxyForTest } from '../support/proxy.js'
import { until } from '../support/until.js'
import { churn } from './churn.js'
import { aborted, eventsOf, gate, setUp } from './support.js'

const never = 600_000
const brief = { sessionTimeoutMs: 1500, heartbeatEveryMs: 100 }
const lively = { heartbeatEveryMs: 50 }

function another(options) {
  const deimos = deimosForTest()
  return { deimos, consumer: deimos.consumer({ ...lively, ...options }) }
}

test('R01: a call that outlasts the session is handled once, and still reported as late', async () => {
  const { deimos, declare, write, untilCommitted } = await setUp({ real: true })
  const [rebalances, timeouts] = ['consumer.rebalance', 'consumer.timeout'].map((name) => eventsOf(deimos, name))
  let calls = 0
  declare({ ...brief, handlerTimeoutMs: 1000, consume: () => ++calls && setTimeout(brief.sessionTimeoutMs * 2) })
  await write([0])
  await deimos.start()
  await untilCommitted(1)
  expect([calls, rebalances.length, timeouts.length]).toEqual([1, 1, 1])
})

test('R02: a backoff above the session timeout causes no rebalance, and a stop interrupts it', async () => {
  const { deimos, runtime, declare, write, groupId, committed } = await setUp({ real: true })
  const [rebalances, cut] = ['consumer.rebalance', 'consumer.retryAborted'].map((name) => eventsOf(deimos, name))
  declare({ ...brief, retry: { minMs: never }, consume: () => Promise.reject(new Error('down')) })
  await write([0])
  const retried = nextEvent(deimos, 'consumer.retry')
  await deimos.start()
  await retried
  await setTimeout(brief.sessionTimeoutMs * 1.5)
  expect(await runtime.kafka.admin.groupMembers(groupId)).toHaveLength(1)
  await deimos.stop()
  expect([rebalances.length, cut.length, await committed()]).toEqual([1, 1, []])
  expect(await runtime.kafka.admin.groupMembers(groupId)).toEqual([])
})

test('R03: a consumer that cannot find its coordinator restarts with backoff, and shows it', async () => {
  const { topic, groupId, write, untilCommitted } = await setUp({ real: true })
  const proxy = await kafkaProxyForTest()
  const deimos = deimosForTest({ kafka: { brokers: proxy.brokers } })
  const crashes = eventsOf(deimos, 'worker.crashed')
  let isLost = true
  const loseCoordinator = async () => {
    for (;;) {
      const held = await proxy.holdRequest('FindCoordinator')
      if (!isLost) return held.release()
      held.drop()
    }
  }
  void loseCoordinator()
  deimos.consumer({ topic, groupId, commit: { everyMs: 10 }, consume() {} })
  await write([0])
  await deimos.start()
  await until(() => crashes.length > 0)
  const [worker] = internalsOf(deimos).executor.workers
  expect([worker.state, crashes[0].error.code]).toEqual(['restarting', 'KAFKA_UNAVAILABLE'])
  expect(crashes[0].restartInMs).toBeGreaterThan(0)
  isLost = false
  await untilCommitted(1)
  expect([worker.state, worker.progress.waiting()]).toEqual(['running', []])
  await deimos.stop()
})

test('start names the address when no broker answers; a later outage shows, and is recovered from', async () => {
  const { topic, groupId, write, untilCommitted } = await setUp({ real: true })
  const proxy = await kafkaProxyForTest()
  const deimos = deimosForTest({ kafka: { brokers: proxy.brokers } })
  const waiting = () => internalsOf(deimos).executor.workers.flatMap(({ progress }) => progress.waiting())
  deimos.consumer({ topic, groupId, commit: { everyMs: 10 }, consume() {} })
  proxy.down()
  await expect(deimos.start()).rejects.toThrow(proxy.brokers[0])
  proxy.up()
  await deimos.start()
  proxy.down()
  await until(() => waiting().some(({ error }) => error?.code === 'KAFKA_UNAVAILABLE'))
  proxy.up()
  await until(() => waiting().length === 0)
  await write([0])
  await untilCommitted(1)
  await deimos.stop()
})

test('a rebalance interrupts a retry wait and commits what is handled; a stop hands over at once', async () => {
  const { deimos, declare, write, topic, groupId, committed } = await setUp({ real: true })
  const slow = { ...lively, sessionTimeoutMs: 300_000, commit: { everyMs: never }, retry: { minMs: never } }
  const seen = []
  declare({ ...slow, consume: (each) => each === 1 && Promise.reject(new Error('not here')) })
  await write([0, 1])
  const [retried, cut] = ['consumer.retry', 'consumer.retryAborted'].map((name) => nextEvent(deimos, name))
  await deimos.start()
  await retried
  await another({ ...slow, topic, groupId, consume: (each) => seen.push(each) }).deimos.start()
  expect([(await cut).offset, await committed()]).toEqual([1, [1]])
  await deimos.stop()
  await until(() => seen.length > 0)
  expect(seen).toEqual([1])
})

test('a call that hangs through a rebalance holds up only its own partition', async () => {
  const { deimos, runtime, declare, write, topic, untilCommitted } = await setUp({ real: true, partitions: 2 })
  const held = gate()
  const calls = []
  declare({
    ...lively,
    rebalanceTimeoutMs: 400,
    refreshEveryMs: 50,
    async consume(payload, { signal }) {
      if (calls.push(payload) > 1) return
      await aborted(signal)
      await held.opened
      calls.push('ended')
    },
  })
  await write([0])
  await deimos.start()
  await until(() => calls.length === 1)
  const rejoined = nextEvent(deimos, 'consumer.rebalance')
  await runtime.kafka.admin.addPartitions(topic, 3)
  await rejoined
  await write([{ value: 1, partition: 1 }])
  await until(() => calls.length === 2)
  held.open()
  await untilCommitted(1, 1)
  expect(calls).toEqual([0, 1, 'ended', 0])
})

const byWish = (wish) => ({
  name: 'by-wish',
  userData: () => Buffer.from(wish),
  assign: (members, partitions) =>
    Object.fromEntries(
      members.map(({ memberId, userData }) => [
        memberId,
        partitions.filter(({ partition }) => members.length === 1 || userData.includes(`${partition}`)),
      ]),
    ),
})

test.each([
  ['round-robin', ['round-robin', 'round-robin'], ['02', '13']],
  ['range', ['range', 'range'], ['01', '23']],
  ["the user's strategy", [byWish('0'), byWish('123')], ['0', '123']],
])('shares partitions by %s', async (_, strategies, expected) => {
  const { topic, groupId } = await setUp({ real: true, partitions: 4 })
  const members = strategies.map((strategy) => another({ topic, groupId, strategy, consume() {} }))
  for (const { deimos } of members) await deimos.start()
  const shares = () =>
    members.map(({ consumer }) =>
      consumer
        .assignment()
        .map(({ partition }) => partition)
        .join(''),
    )
  await until(() => shares().every(Boolean))
  expect(shares().sort()).toEqual(expected)
})

test("R04: a rebalance does not reset a failing partition's clock, and losing the partition does", async () => {
  const { deimos, runtime, declare, write, topic, groupId, waiting } = await setUp({ real: true })
  const consume = () => Promise.reject(new Error('read-only'))
  declare({ ...lively, retry: { minMs: never }, refreshEveryMs: 50, strategy: byWish('1'), consume })
  await write([0])
  const failed = nextEvent(deimos, 'consumer.retry')
  await deimos.start()
  await failed
  const [failedAgain, before] = [nextEvent(deimos, 'consumer.retry'), performance.now()]
  await runtime.kafka.admin.addPartitions(topic, 2)
  await failedAgain
  const since = performance.now() - before
  expect(waiting()[0].forMs).toBeGreaterThanOrEqual(since)
  await another({ topic, groupId, strategy: byWish('0'), consume() {} }).deimos.start()
  await until(() => waiting().length === 0)
})

test('members join, leave and are killed under load, with nothing lost and each of many keys in order', () => churn(8))
