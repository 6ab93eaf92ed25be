import { expect, test } from 'vitest'
import { nextEvent } from '../support/deimos.js'
import { until } from '../support/until.js'
import { eventsOf, range, setUp } from './support.js'

const never = 600_000

test('commits by count, and the rest on stop', async () => {
  const { deimos, declare, write } = await setUp()
  const commits = eventsOf(deimos, 'consumer.committed')
  declare({ commit: { everyMs: never, everyMessages: 3 }, consume() {} })
  await write(range(8))
  const last = nextEvent(deimos, 'consumer.message', ({ offset }) => offset === 7)
  await deimos.start()
  await last
  await deimos.stop()
  expect(commits.map(({ offsets }) => offsets[0].offset)).toEqual([3, 6, 8])
})

test('by hand, only what is marked is committed, and the rest comes again', async () => {
  const { deimos, declare, write, committed } = await setUp()
  const seen = []
  declare({
    commit: { manual: true, everyMs: never },
    async consumeBatch(messages, { mark, commit }) {
      expect(() => mark(5)).toThrow('up to 4')
      mark(messages[1].offset)
      await commit()
      mark(messages[2]?.offset)
      seen.push([messages.map(({ offset }) => offset), await committed()])
    },
  })
  await write(range(5))
  for (const round of [1, 2]) {
    await deimos.start()
    await until(() => seen.length === round)
    await deimos.stop()
  }
  expect(seen).toEqual([
    [range(5), [2]],
    [[3, 4], [5]],
  ])
})

test('a paused partition waits, without looking stuck, while the others go on', async () => {
  const { deimos, declare, write, topic, waiting } = await setUp({ partitions: 2 })
  const seen = []
  const consumer = declare({ concurrency: 1, consume: (each) => seen.push(each) })
  consumer.pause()
  consumer.resume({ topic, partition: 1 })
  expect([0, 1].map((partition) => consumer.isPaused({ partition }))).toEqual([true, false])
  await write([0, { value: 1, partition: 1 }])
  await deimos.start()
  await until(() => seen.length > 0)
  expect([seen, waiting()]).toEqual([[1], []])
  consumer.resume()
  await until(() => seen.length === 2)
  expect(consumer.isPaused({ topic, partition: 0 })).toBe(false)
})

test('a handler can pause its own partition for a time', async () => {
  const { deimos, declare, write, untilCommitted } = await setUp()
  const paused = []
  const consumer = declare({
    consume(payload, { topic, partition }) {
      if (payload === 0) consumer.pause({ topic, partition, forMs: 100 })
      paused.push(consumer.isPaused({ topic, partition }))
    },
  })
  await write([0, 1])
  await deimos.start()
  await untilCommitted(2)
  expect(paused).toEqual([true, false])
})

test.each([false, true])('seeks to an offset or a time, also from a handler (real broker: %s)', async (real) => {
  const { deimos, declare, write, untilCommitted, topic } = await setUp({ real })
  const seen = []
  const consumer = declare({
    async consume(payload, { partition }) {
      if (seen.push(payload) === 1) await consumer.seek({ partition, to: 3 })
    },
  })
  const now = Date.now()
  await write(range(5).map((value) => ({ value, timestamp: now + value })))
  await deimos.start()
  await untilCommitted(5)
  await consumer.seek({ to: new Date(now + 2) })
  await until(() => seen.length === 6)
  expect(seen).toEqual([0, 3, 4, 2, 3, 4])
  await expect(consumer.seek({ to: 6 })).rejects.toThrow('from 0 to 5')
  await expect(consumer.seek({ partition: 1, to: 0 })).rejects.toMatchObject({ code: 'NOT_FOUND' })
  await expect(consumer.seek({ to: -1 })).rejects.toMatchObject({ code: 'ARGUMENT_INVALID' })
  expect(consumer.assignment()).toEqual([{ topic, partition: 0, offset: 5 }])
})

test('a seek passes a message that waits for its retry', async () => {
  const { deimos, declare, write, untilCommitted } = await setUp()
  const seen = []
  const consume = (each) => seen.push(each) && each === 0 && Promise.reject(new Error('stuck'))
  const consumer = declare({ retry: { minMs: never }, keyConcurrency: 2, consume })
  await write([0, 1])
  const retried = nextEvent(deimos, 'consumer.retry')
  await deimos.start()
  await retried
  await consumer.seek({ to: 1 })
  await untilCommitted(2)
  expect(seen).toEqual([0, 1])
})

test('hooks run around the messages: one can seek, and the other can mark', async () => {
  const { deimos, declare, write, topic, committed } = await setUp()
  const calls = []
  let markLast = () => {}
  const consumer = declare({
    commit: { manual: true, everyMs: never },
    onAssigned: (partitions) => calls.push(partitions) && consumer.seek({ ...partitions[0], to: 1 }),
    consume(payload, { mark }) {
      calls.push(payload)
      markLast = mark
    },
    onRevoked(partitions) {
      calls.push(partitions)
      markLast()
      throw new Error('only logged')
    },
  })
  await write(range(3))
  await deimos.start()
  await until(() => calls.length === 3)
  await deimos.stop()
  const held = [{ topic, partition: 0 }]
  expect([calls, await committed()]).toEqual([[held, 1, 2, held], [3]])
})

test('says so when the offset is no longer in the partition, and goes on from the oldest message', async () => {
  const { deimos, runtime, declare, write, topic, groupId, untilCommitted } = await setUp({ real: true })
  const seen = []
  declare({ consume: (each) => seen.push(each) })
  await write([0, 1])
  await runtime.kafka.admin.setGroupOffsets(groupId, [{ topic, partition: 0, offset: 50 }])
  const reset = nextEvent(deimos, 'consumer.offsetReset')
  await deimos.start()
  expect(await reset).toMatchObject({ topic, partition: 0, from: 50, to: 0 })
  await untilCommitted(2)
  expect(seen).toEqual([0, 1])
})
