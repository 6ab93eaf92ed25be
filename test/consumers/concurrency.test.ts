import { setImmediate } from 'node:timers/promises'
import fc from 'fast-check'
import { expect, test } from 'vitest'
import { unique } from '../support/services.js'
import { until } from '../support/until.js'
import { eventsOf, gate, range, setUp } from './support.js'

test('partitions run at once up to the limit, each in order', async () => {
  const { deimos, declare, write, untilCommitted } = await setUp({ partitions: 4 })
  const seen = range(4).map(() => [])
  const held = gate()
  let [running, most] = [0, 0]
  declare({
    concurrency: 2,
    async consume(payload, { partition }) {
      most = Math.max(most, ++running)
      await held.opened
      await setImmediate()
      seen[partition].push(payload)
      running--
    },
  })
  await write(range(20).map((index) => ({ value: Math.floor(index / 4), partition: index % 4 })))
  await deimos.start()
  await until(() => running >= 2)
  held.open()
  await untilCommitted(5, 5, 5, 5)
  expect([most, seen]).toEqual([2, range(4).map(() => range(5))])
})

test('keys of one partition run at once, and the offset passes only what is finished', async () => {
  const { deimos, declare, write, untilCommitted, committed, waiting } = await setUp()
  const done = []
  const held = gate()
  const consumer = declare({
    keyConcurrency: 4,
    async consume(payload, { mark }) {
      if (payload === 1) await held.opened
      mark()
      done.push(payload)
    },
  })
  await write([...'abcbac'].map((key, value) => ({ key, value })))
  await deimos.start()
  await until(() => done.length === 4)
  await consumer.commit()
  expect([done.toSorted(), await committed(), waiting().length]).toEqual([[0, 2, 4, 5], [1], 1])
  held.open()
  await untilCommitted(6)
  expect([done.slice(4), waiting()]).toEqual([[1, 3], []])
})

test('a stuck key lets the others run only so far ahead, and little is fetched meanwhile', async () => {
  const { deimos, runtime, declare, write, untilCommitted } = await setUp()
  const { kafka } = runtime
  const fetcher = kafka.fetcher.bind(kafka)
  let fetched = 0
  kafka.fetcher = (options) => {
    const inner = fetcher(options)
    const fetch = async (...args) => {
      const result = await inner.fetch(...args)
      fetched += result.messages.length
      return result
    }
    return { fetch, close: () => inner.close() }
  }
  const held = gate()
  let calls = 0
  declare({
    keyConcurrency: 2,
    fetch: { maxBytesPerPartition: 1000 },
    consume: (each) => ++calls && each === 0 && held.opened,
  })
  for (const hundred of range(50))
    await write(range(100).map((n) => ({ key: `${hundred}-${n}`, value: hundred * 100 + n })))
  await deimos.start()
  await until(() => calls >= 64)
  for (const _ of range(200)) await setImmediate()
  expect(calls).toBe(64)
  expect(fetched).toBeLessThan(500)
  held.open()
  await untilCommitted(5000)
})

test('whatever fails, stalls or restarts, no commit passes an unsettled message and each key keeps its order', async () => {
  const message = fc.record({
    key: fc.constantFrom('a', 'b', 'c', 'd', undefined),
    turns: fc.nat(4),
    failures: fc.constantFrom(0, 0, 0, 0, 1, 99),
  })
  const scenario = fc.record({
    messages: fc.array(message, { minLength: 1, maxLength: 25, size: 'max' }),
    keyConcurrency: fc.constantFrom(1, 3),
    isBatch: fc.boolean(),
    stopAfter: fc.nat(30),
  })
  const property = fc.asyncProperty(scenario, async ({ messages, keyConcurrency, isBatch, stopAfter }) => {
    const { deimos, declare, write, untilCommitted } = await setUp()
    const settled = new Set()
    const faults = []
    const failed = messages.map(() => 0)
    const reached = gate()
    let calls = 0
    const handle = async (offsets) => {
      if (calls++ === stopAfter % Math.ceil(messages.length / (isBatch ? 7 : 1))) reached.open()
      for (const offset of offsets) {
        const before = range(offset).filter((each) => messages[each].key === messages[offset].key)
        if (before.some((each) => !settled.has(each) && !offsets.includes(each))) faults.push(`${offset} came early`)
      }
      for (const _ of range(messages[offsets[0]].turns)) await setImmediate()
      if (offsets.filter((each) => failed[each]++ < messages[each].failures).length > 0) throw new Error('failing')
      for (const offset of offsets) settled.add(offset)
    }
    const dead = eventsOf(deimos, 'consumer.deadLetter')
    deimos.on('consumer.deadLetter', ({ offset }) => settled.add(offset))
    deimos.on('consumer.committed', ({ offsets: [{ offset }] }) => {
      if (range(offset).some((each) => !settled.has(each))) faults.push(`committed ${offset} early`)
    })
    declare({
      keyConcurrency,
      batch: { maxMessages: 7 },
      commit: { everyMessages: 1 },
      retry: { minMs: 1, maxMs: 1, attempts: 2 },
      deadLetter: unique(),
      ...(isBatch
        ? { consumeBatch: (batch) => handle(batch.map(({ offset }) => offset)) }
        : { consume: (_, { offset }) => handle([offset]) }),
    })
    await write(messages.map(({ key }, value) => ({ key, value })))
    await deimos.start()
    await reached.opened
    await deimos.stop()
    await deimos.start()
    await untilCommitted(messages.length)
    await deimos.stop()
    expect(faults).toEqual([])
    const poison = range(messages.length).filter((offset) => messages[offset].failures === 99)
    expect(new Set(dead.map(({ offset }) => offset))).toEqual(new Set(poison))
  })
  await fc.assert(property, { seed: 5, numRuns: 40 })
})

test('a handler that never waits still lets timers, and so heartbeats, run', async () => {
  const { deimos, declare, write, untilCommitted } = await setUp()
  let [calls, callsAtTimer] = [0, 0]
  declare({
    consume() {
      if (calls++ === 0) {
        setTimeout(() => {
          callsAtTimer = calls
        })
      }
      for (const end = performance.now() + 1; performance.now() < end; );
    },
  })
  await write(range(100))
  await deimos.start()
  await untilCommitted(100)
  expect(callsAtTimer).toBeLessThan(50)
})
