import { expect, onTestFinished, test, vi } from 'vitest'
import { DeimosError } from '../../src/errors.js'
import { loggerForTest } from '../metrics/support.js'
import { nextEvent } from '../support/deimos.js'
import { unique } from '../support/services.js'
import { until } from '../support/until.js'
import { gate, range, setUp } from './support.js'

const never = 600_000

test('a commit that fails shows in health, and is made again with no new message', async () => {
  const { deimos, runtime, declare, write, committed, untilCommitted, waiting, topic } = await setUp()
  const { kafka } = runtime
  const groupMember = kafka.groupMember.bind(kafka)
  let isAway = true
  kafka.groupMember = (options) => {
    const member = groupMember(options)
    const join = async () => {
      const generation = await member.join()
      const commit = (offsets) =>
        isAway ? Promise.reject(new DeimosError('KAFKA_UNAVAILABLE', 'away')) : generation.commit(offsets)
      return { partitions: generation.partitions, signal: generation.signal, lost: false, commit }
    }
    return { join, leave: () => member.leave() }
  }
  const seen = []
  declare({ consume: (each) => seen.push(each) })
  await write(range(3))
  await deimos.start()
  await until(() => seen.length === 3 && waiting().length > 0)
  expect([waiting(), await committed()]).toMatchObject([[{ unit: `commits of ${topic}` }], []])
  isAway = false
  await untilCommitted(3)
  expect([seen, waiting()]).toEqual([range(3), []])
})

test('a topic that does not exist is named in the log, and read once it does', async () => {
  const { logger, lines } = loggerForTest()
  const { deimos, runtime, declare, write, topic } = await setUp({ config: { logger } })
  const [missing, seen] = [unique(), []]
  declare({ topic: [topic, missing, /^nothing/], refreshEveryMs: 20, consume: (each) => seen.push(each) })
  const warned = () => lines.filter(({ level }) => level === 'warn').map(({ topics }) => topics)
  await deimos.start()
  await deimos.reader({ topic: missing, groupId: unique() }).claimed()
  await until(() => warned().length === 2, 5000)
  expect(warned()).toEqual([[missing, '/^nothing/'], [missing]])
  await runtime.kafka.admin.createTopic({ topic: missing, partitions: 1 })
  await write([{ topic: missing, value: 7 }])
  await until(() => seen[0] === 7)
})

test.each(['onAssigned', 'onRevoked'])('an %s hook that hangs shows as work that does not move', async (hook) => {
  const { deimos, runtime, declare, topic, waiting } = await setUp()
  const [entered, held] = [gate(), gate()]
  let isArmed = false
  declare({ refreshEveryMs: 20, consume() {}, [hook]: () => isArmed && Promise.all([entered.open(), held.opened]) })
  await deimos.start()
  isArmed = true
  await runtime.kafka.admin.addPartitions(topic, 2)
  await entered.opened
  const units = waiting().map(({ unit }) => unit)
  held.open()
  expect(units).toEqual([`${hook} of ${topic}`])
  await until(() => waiting().length === 0)
})

test('a stop during a rebalance that waits for a hung call still leaves the group in time', async () => {
  const { deimos, runtime, declare, write, topic, groupId } = await setUp({ config: { stopTimeoutMs: 500 } })
  const [entered, cut, held] = [gate(), gate(), gate()]
  declare({
    refreshEveryMs: 20,
    consume(_, { signal }) {
      signal.addEventListener('abort', cut.open)
      entered.open()
      return held.opened
    },
  })
  await write([0])
  await deimos.start()
  await entered.opened
  await runtime.kafka.admin.addPartitions(topic, 2)
  await cut.opened
  await expect(deimos.stop()).rejects.toMatchObject({ code: 'STOP_TIMED_OUT' })
  const members = await runtime.kafka.admin.groupMembers(groupId)
  held.open()
  expect(members).toEqual([])
})

test.each([false, true])(
  'an offset past the end is taken back before the log reaches it (manual: %s)',
  async (manual) => {
    const { deimos, runtime, declare, write, topic, groupId, untilCommitted } = await setUp()
    await runtime.kafka.admin.setGroupOffsets(groupId, [{ topic, partition: 0, offset: 5 }])
    await write([0])
    const seen = []
    let isBroken = true
    declare({
      commit: { manual, everyMs: 10 },
      consume: (each, { mark }) => (isBroken ? Promise.reject(new Error('not yet')) : mark(seen.push(each) - 1)),
    })
    await Promise.all([nextEvent(deimos, 'consumer.retry'), deimos.start()])
    await write(range(7).map((each) => each + 1))
    await deimos.stop()
    isBroken = false
    await deimos.start()
    await untilCommitted(8)
    expect(seen).toEqual(range(8))
  },
)

test.each([
  ['messages', (handle) => ({ consume: (_, { partition, offset }) => handle(partition, [{ offset }]) })],
  ['batches', (handle) => ({ consumeBatch: (messages, { partition }) => handle(partition, messages) })],
])('many stuck partitions hold only their share of %s, and the others go on', async (_, handler) => {
  const partitions = 20
  const { deimos, runtime, declare, write, untilCommitted } = await setUp({ partitions })
  const { kafka } = runtime
  const fetcher = kafka.fetcher.bind(kafka)
  const asked = range(partitions).map(() => [])
  kafka.fetcher = (options) => {
    const inner = fetcher(options)
    const fetch = (from, signal) => asked[from.partition].push(from.offset) && inner.fetch(from, signal)
    return { fetch, close: () => inner.close() }
  }
  const value = 'x'.repeat(1000)
  await write(range(partitions * 50).map((index) => ({ partition: index % partitions, value })))
  const seen = range(partitions).map(() => [])
  const consumer = declare({
    fetch: { maxBufferedBytes: 200_000 },
    ...handler((partition, messages) => seen[partition].push(...messages.map(({ offset }) => offset))),
  })
  consumer.pause({ forMs: never })
  consumer.resume({ partition: partitions - 1 })
  await deimos.start()
  await until(() => seen.at(-1).length === 50)
  consumer.resume()
  await untilCommitted(...range(partitions).map(() => 50))
  expect(seen).toEqual(range(partitions).map(() => range(50)))
  // A partition's second fetch begins after what it kept of the first.
  const kept = asked.reduce((sum, offsets) => sum + offsets[1], 0)
  expect(kept * value.length).toBeLessThan(200_000)
})

test('follow reads a partition that is added meanwhile, from its first message', async () => {
  const { deimos, runtime, write, topic } = await setUp()
  vi.useFakeTimers({ toFake: ['performance'] })
  onTestFinished(() => void vi.useRealTimers())
  await write([0])
  const seen = []
  for await (const { partition, payload } of deimos.follow(topic)) {
    seen.push([partition, payload])
    if (payload === 2) break
    if (payload === 0) await write([1])
    else {
      await runtime.kafka.admin.addPartitions(topic, 2)
      await write([{ partition: 1, value: 2 }])
      vi.advanceTimersByTime(5000)
    }
  }
  expect(seen.map(String)).toEqual(['0,0', '0,1', '1,2'])
})
