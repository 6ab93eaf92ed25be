import { expect, test } from 'vitest'
import { internalsOf } from '../../src/internals.js'
import { deimosForTest } from '../support/deimos.js'
import { unique } from '../support/services.js'
import { until } from '../support/until.js'
import { range, setUp } from './support.js'

const base = { topic: 't', groupId: 'g', consume() {} }

test.each([
  [{ retry: { attempts: 3 } }, 'Name a "deadLetter" topic, or set skipFailed'],
  [{ deadLetter: 'd', skipFailed: true }, 'not both'],
  [{ deadLetter: 't' }, 'must not be a topic that the consumer reads'],
  [{ deadleter: 'd' }, 'did you mean "deadLetter"'],
  [{ retry: { minMs: 10, maxMs: 5 } }, '"minMs" must not be above'],
  [{ consumeBatch() {} }, 'exactly one of'],
  [{ consume: undefined }, 'exactly one of'],
  [{ consume: undefined, handler: () => {} }, 'Give a function as "consume"'],
  [{ consume: undefined, handler: {} }, 'exactly one of the methods'],
  [{ commit: { manual: true }, keyConcurrency: 2 }, 'cannot go with "keyConcurrency"'],
  [{ heartbeatEveryMs: 5000, sessionTimeoutMs: 5000 }, 'must be below "sessionTimeoutMs"'],
  [{ topic: 'a b' }, 'topic name'],
  [{ startFrom: new Date('nonsense') }, 'startFrom'],
  [{ strategy: { assign() {} } }, 'strategy'],
])('refuses %o', (options, message) => {
  expect(() => deimosForTest().consumer({ ...base, ...options })).toThrow(message)
})

test('refuses consumers that cannot share a group or a name, and keeps those before', () => {
  const deimos = deimosForTest()
  deimos.consumer({ ...base, sessionTimeoutMs: 9000 })
  expect(() => deimos.consumer({ ...base, topic: ['u', 't'] })).toThrow('already reads that topic')
  expect(() => deimos.consumer({ ...base, topic: 'u', sessionTimeoutMs: 8000 })).toThrow('differ in "sessionTimeoutMs"')
  expect(() => deimos.consumer({ ...base, topic: 'u', name: 't' })).toThrow('another has that name')
  deimos.consumer({ ...base, groupId: 'h' })
  expect(internalsOf(deimos).consumers.names).toEqual(['t', 'h:t', 'g', 'h'])
})

test('consumers of one group share one member, and a name goes before a pattern', async () => {
  const { deimos, runtime, declare, write, topic, groupId } = await setUp({ real: true })
  const [b, c, late] = ['b', 'c', 'late'].map((name) => `${topic}.${name}`)
  const seen = []
  const consume = (_, metadata) => seen.push(`${metadata.consumer} ${metadata.topic}`)
  declare({ name: 'pattern', topic: new RegExp(`^${topic.toUpperCase()}\\.`, 'gi'), refreshEveryMs: 50, consume })
  declare({ name: 'list', topic: [topic, b], consume })
  await write([topic, b, c].map((topic) => ({ topic, value: 1 })))
  await deimos.start()
  await write([{ topic: late, value: 1 }])
  await until(() => seen.length === 4)
  expect(seen.sort()).toEqual([`list ${topic}`, `list ${b}`, `pattern ${c}`, `pattern ${late}`])
  expect(await runtime.kafka.admin.groupMembers(groupId)).toHaveLength(1)
})

test('runs only those that are asked for and not disabled, and the rest at a later start', async () => {
  const { deimos, declare } = await setUp({ config: { consumers: { disabled: ['b'] } } })
  const started = []
  for (const name of 'abcd') {
    declare({ name, topic: name, disabled: name === 'c', handler: { start: () => started.push(name), consume() {} } })
  }
  await deimos.start(['consumers'], { only: ['d', 'c'] })
  expect(started).toEqual(['d'])
  await deimos.start()
  expect(started).toEqual(['d', 'a'])
})

test('a new group starts from the beginning, a time or the end, and the end does not move while it is stopped', async () => {
  const { deimos, runtime, declare, write, topic } = await setUp({ real: true })
  const now = Date.now()
  const seen = [[], [], []]
  for (const [index, startFrom] of [undefined, new Date(now + 1), 'end'].entries()) {
    declare({ groupId: unique(), startFrom, refreshEveryMs: 50, consume: (each) => seen[index].push(each) })
  }
  await write(range(3).map((value) => ({ value, timestamp: now + value })))
  expect((await deimos.status()).consumers.map(({ lag }) => lag)).toEqual([3, 2, 0])
  await deimos.start()
  await deimos.stop()
  await write([3])
  await deimos.start()
  await until(() => seen.every((each) => each.includes(3)))
  await runtime.kafka.admin.addPartitions(topic, 2)
  await write([{ value: 4, partition: 1, timestamp: now + 4 }])
  await until(() => seen.every((each) => each.includes(4)))
  expect(seen).toEqual([
    [0, 1, 2, 3, 4],
    [1, 2, 3, 4],
    [3, 4],
  ])
})

test('status gives the lag of each partition with no member running', async () => {
  const { deimos, runtime, declare, write, topic, groupId } = await setUp({ real: true, partitions: 2 })
  declare({ consume() {} })
  declare({ topic: unique('missing'), deadLetter: unique('missing'), consume() {} })
  await write([...range(5), { value: 0, partition: 1 }])
  await runtime.kafka.admin.setGroupOffsets(groupId, [{ topic, partition: 0, offset: 2 }])
  const row = { consumer: topic, groupId, topic, deadLetters: 0, deadLettersCapped: false }
  expect((await deimos.status()).consumers).toEqual([
    { ...row, partition: 0, offset: 2, endOffset: 5, lag: 3 },
    { ...row, partition: 1, offset: null, endOffset: 1, lag: 1 },
  ])
})

test('status does not touch Kafka when no consumer is declared', async () => {
  const brokers = () => Promise.reject(new Error('asked for the brokers'))
  expect((await deimosForTest({ kafka: { brokers } }).status()).consumers).toEqual([])
})
