import pg from 'pg'
import { expect, onTestFinished, test } from 'vitest'
import { z } from 'zod'
import { freePort } from '../../scripts/services/server-process.js'
import { DeimosError } from '../../src/errors.js'
import { startFakeRegistry } from '../../src/testing/fake-registry.js'
import { folderOf, record } from '../schema-backends/support.js'
import { deimosForTest, nextEvent } from '../support/deimos.js'
import { unique } from '../support/services.js'
import { until } from '../support/until.js'
import { aborted, eventsOf, gate, quickRetry, range, setUp } from './support.js'

const twice = { ...quickRetry, attempts: 2 }

test('retries for ever with growing waits, on a fresh payload, while other partitions go on', async () => {
  const { deimos, declare, write, untilCommitted, committed, waiting, topic } = await setUp({ partitions: 2 })
  const retries = eventsOf(deimos, 'consumer.retry')
  const seen = []
  let isBroken = true
  declare({
    concurrency: 1,
    retry: { minMs: 1, maxMs: 20 },
    consume(payload, { partition, retryCount }) {
      if (partition === 1) return
      seen.push([payload.n++, retryCount])
      if (isBroken) throw 'not even an Error'
    },
  })
  await write([{ value: { n: 0 } }, { value: { n: 1 } }])
  await deimos.start()
  await until(() => retries.length > 7)
  await write([{ value: 1, partition: 1 }])
  await untilCommitted(1)
  expect(seen.slice(0, 8)).toEqual(range(8).map((count) => [0, count]))
  expect(retries[0].retryInMs).toBe(1)
  expect(retries[7].retryInMs).toBeGreaterThanOrEqual(15)
  expect(retries[7].retryInMs).toBeLessThanOrEqual(20)
  expect(waiting()).toMatchObject([{ unit: `${topic}/0`, error: { message: 'not even an Error' } }])
  isBroken = false
  await until(async () => String(await committed()) === '2,1')
  expect([seen.at(-1), waiting()]).toEqual([[1, 0], []])
})

test('bytes that cannot decode hold their partition when there is no place for them', async () => {
  const { deimos, declare, write, untilCommitted, committed } = await setUp()
  const seen = []
  declare({ consumeBatch: (messages) => seen.push(...messages.map(({ payload }) => payload)) })
  await write([1, { value: Buffer.from('{') }, 3])
  const retried = nextEvent(deimos, 'consumer.retry', ({ retryCount }) => retryCount === 3)
  await deimos.start()
  expect(await retried).toMatchObject({ offset: 1, error: { code: 'DECODE_FAILED' } })
  await untilCommitted(1)
  await deimos.stop()
  expect([seen, await committed()]).toEqual([[1], [1]])
})

test('a failing batch is narrowed to the messages at fault, each with attempts of its own', async () => {
  const { deimos, declare, write, untilCommitted } = await setUp()
  const dead = eventsOf(deimos, 'consumer.deadLetter')
  const handled = []
  let flakyAlone = 0
  declare({
    schema: z.number().refine(async (number) => number !== 20),
    retry: twice,
    deadLetter: unique(),
    consumeBatch(messages) {
      const payloads = messages.map(({ payload }) => payload)
      if (payloads.some((each) => [3, 4, 17].includes(each))) throw new Error('poison')
      if (payloads.includes(9) && (payloads.length > 1 || flakyAlone++ === 0)) throw new Error('flaky')
      handled.push(...payloads)
    },
  })
  await write(range(25))
  await deimos.start()
  await untilCommitted(25)
  expect(dead.map(({ offset }) => offset)).toEqual([3, 4, 17, 20])
  expect(handled).toEqual(range(25).filter((each) => ![3, 4, 17, 20].includes(each)))
})

test('skipFailed lets a message go, and says so', async () => {
  const { deimos, declare, write, untilCommitted } = await setUp()
  const skipped = eventsOf(deimos, 'consumer.skipped')
  const calls = []
  declare({ retry: twice, skipFailed: true, consume: (each) => calls.push(each) && each === 0 && Promise.reject(null) })
  await write([0, { value: Buffer.from('{') }, 2])
  await deimos.start()
  await untilCommitted(3)
  expect([calls, skipped.map(({ offset }) => offset)]).toEqual([
    [0, 0, 2],
    [0, 1],
  ])
})

const nowhere = { host: '127.0.0.1', port: await freePort() }

test.each([
  ['a database that shuts down', Object.assign(new Error('terminating connection'), { code: '57P01' })],
  ['a wrapped database error', new Error('save failed', { cause: new DeimosError('DATABASE_UNAVAILABLE', 'down') })],
  ["a refused connection of the app's own pool", await new pg.Pool(nowhere).query('').catch((error) => error)],
  ['a registry that is away', new DeimosError('REGISTRY_UNAVAILABLE', 'down')],
])('%s uses up no attempt', async (_, outage) => {
  const { deimos, declare, write, untilCommitted } = await setUp()
  const dead = eventsOf(deimos, 'consumer.deadLetter')
  declare({
    retry: twice,
    deadLetter: unique(),
    consume: (_, { retryCount }) => retryCount < 5 && Promise.reject(outage),
  })
  await write([1])
  await deimos.start()
  await untilCommitted(1)
  expect(dead).toEqual([])
})

test('a refused connection to another service uses up attempts', async () => {
  const { deimos, declare, write, untilCommitted } = await setUp()
  const dead = eventsOf(deimos, 'consumer.deadLetter')
  declare({ retry: twice, deadLetter: unique(), consume: () => fetch(`http://${nowhere.host}:${nowhere.port}`) })
  await write([1])
  await deimos.start()
  await untilCommitted(1)
  expect(dead).toHaveLength(1)
})

test("a handler's own DECODE_FAILED is an ordinary failure", async () => {
  const { deimos, declare, write, untilCommitted } = await setUp()
  const dead = eventsOf(deimos, 'consumer.deadLetter')
  const error = new DeimosError('DECODE_FAILED', 'of something else')
  declare({ deadLetter: unique(), consume: (_, { retryCount }) => retryCount < 3 && Promise.reject(error) })
  await write([1])
  await deimos.start()
  await untilCommitted(1)
  expect(dead).toEqual([])
})

test('a registry outage while decoding makes no dead letter, and Avro keys and payloads arrive after it', async () => {
  const registry = await startFakeRegistry()
  onTestFinished(() => registry.close())
  const path = folderOf({ 'order.avsc': record('Order', { id: 'int', note: 'string' }) })
  const schemas = { backend: 'avro-registry', path, registryUrl: registry.url }
  const { deimos, declare, topic, untilCommitted } = await setUp({ real: true, config: { schemas } })
  const target = { topic, schema: 'Order', key: { field: 'id' } }
  const orders = deimosForTest({ schemas }).producer(target)
  await orders.publishList([1, 2].map((id) => ({ id, note: 'n' })))
  await orders.tombstone(1)
  const dead = eventsOf(deimos, 'consumer.deadLetter')
  const [keyed, keyless] = [[], []]
  const consumeBatch = (messages) => keyed.push(...messages.map(({ key, payload }) => [key, payload]))
  declare({ ...target, retry: { ...quickRetry, attempts: 1 }, deadLetter: unique(), consumeBatch })
  declare({ groupId: unique(), schema: 'Order', consume: (payload) => keyless.push(payload?.id) })
  registry.setAvailable(false)
  const retried = nextEvent(deimos, 'consumer.retry', ({ consumer }) => consumer === topic)
  await deimos.start()
  expect((await retried).error.code).toBe('REGISTRY_UNAVAILABLE')
  registry.setAvailable(true)
  await untilCommitted(3)
  await until(() => keyless.length === 3)
  expect(keyed).toEqual([
    [1, { id: 1, note: 'n' }],
    [2, { id: 2, note: 'n' }],
    [1, null],
  ])
  expect([keyless, dead]).toEqual([[1, 2, undefined], []])
})

test('a fatal error stops everything, with what was handled committed and the message kept', async () => {
  const config = { consumers: { isFatal: (error, { offset }) => error.message === 'corrupt' && offset === 1 } }
  const { deimos, declare, write, committed } = await setUp({ config })
  const consume = (each, { retryCount }) =>
    each === 1 && Promise.reject(new Error(retryCount < 1 ? 'other' : 'corrupt'))
  declare({ commit: { everyMs: 600_000 }, deadLetter: unique(), retry: twice, consume })
  await write([0, 1, 2])
  const fatal = nextEvent(deimos, 'executor.fatal')
  await deimos.start()
  expect((await fatal).error).toMatchObject({ code: 'HANDLER_FATAL', cause: { message: 'corrupt' } })
  expect(await committed()).toEqual([1])
})

test('a stop aborts the signal, and the cut call is neither fatal, nor a dead letter, nor committed', async () => {
  const { deimos, declare, write, committed } = await setUp()
  const events = ['executor.fatal', 'consumer.deadLetter'].map((name) => eventsOf(deimos, name))
  const entered = gate()
  declare({
    retry: { attempts: 1 },
    deadLetter: unique(),
    isFatal: () => true,
    async consume(_, { signal }) {
      entered.open()
      await aborted(signal)
      signal.throwIfAborted()
    },
  })
  await write([0])
  await deimos.start()
  await entered.opened
  await deimos.stop()
  expect([events.flat(), await committed()]).toEqual([[], []])
})

test('a handler past its time limit is aborted and reported, and the retry waits for it to end', async () => {
  const { deimos, declare, write, untilCommitted, waiting } = await setUp()
  const calls = []
  const held = gate()
  declare({
    handlerTimeoutMs: 50,
    async consume(_, { signal, retryCount }) {
      calls.push(`begin ${signal.aborted}`)
      if (retryCount > 0) return
      await held.opened
      calls.push(signal.reason.code)
      throw signal.reason
    },
  })
  await write([0])
  const timeout = nextEvent(deimos, 'consumer.timeout')
  await deimos.start()
  await timeout
  expect(waiting()).toMatchObject([{ error: { code: 'HANDLER_TIMED_OUT' } }])
  held.open()
  await untilCommitted(1)
  expect(calls).toEqual(['begin false', 'HANDLER_TIMED_OUT', 'begin false'])
})

test('a stop that a handler outlasts names its partition, and keeps what the others finished', async () => {
  const { deimos, declare, write, committed, topic } = await setUp({ partitions: 2, config: { stopTimeoutMs: 300 } })
  const held = gate()
  let calls = 0
  declare({ commit: { everyMs: 600_000 }, consume: (_, { partition }) => ++calls && partition === 0 && held.opened })
  await write([0, { value: 1, partition: 1 }])
  await deimos.start()
  await until(() => calls === 2)
  await expect(deimos.stop()).rejects.toThrow(`${topic}/0`)
  expect(await committed()).toEqual([1])
  held.open()
})
