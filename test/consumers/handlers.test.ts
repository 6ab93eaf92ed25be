import { Deimos } from 'deimos-ts'
import { describe, expect, test } from 'vitest'
import { deliverDirectly } from '../../src/consumers/deliver-directly.js'
import { nextEvent } from '../support/deimos.js'
import { unique } from '../support/services.js'
import { until } from '../support/until.js'
import { gate, range, setUp } from './support.js'

describe.each([false, true])('on the real broker: %s', (real) => {
  test('hands over each message with its metadata, and commits only after the handler', async () => {
    const { deimos, declare, write, topic, groupId, committed, untilCommitted } = await setUp({ real })
    const headers = { a: Buffer.from('é'), bin: Buffer.from([255]), twice: [Buffer.from('1'), Buffer.from('2')] }
    await write([
      { key: 'k', value: { id: 1 }, headers, timestamp: 1e12 },
      { key: Buffer.from([255]), value: null },
    ])
    const seen = []
    const held = gate()
    declare({
      async consume(payload, metadata) {
        seen.push({ payload, ...metadata })
        if (payload === null) await held.opened
      },
    })
    await deimos.start()
    await untilCommitted(1)
    await until(() => seen.length === 2)
    expect(seen).toMatchObject([
      { payload: { id: 1 }, key: 'k', topic, groupId, partition: 0, offset: 0, retryCount: 0, timestamp: 1e12 },
      { payload: null, key: Buffer.from([255]), offset: 1 },
    ])
    expect(seen[0].headers).toEqual({ a: 'é', bin: Buffer.from([255]), twice: ['1', '2'] })
    expect(await committed()).toEqual([1])
    held.open()
    await untilCommitted(2)
  })

  test('reads only what transactions committed, and its offset passes their markers', async () => {
    const { deimos, runtime, declare, topic } = await setUp({ real })
    const sender = await runtime.kafka.transactionalSender({ transactionalId: unique(), transactionTimeoutMs: 10_000 })
    for (const end of ['abort', 'commit']) {
      await sender.send([{ topic, key: null, value: Buffer.from(`"${end}"`) }])
      await sender[end]()
    }
    const seen = { read_committed: [], read_uncommitted: [], manual: [] }
    declare({ consume: (payload) => seen.read_committed.push(payload) })
    declare({ groupId: unique(), isolation: 'read_uncommitted', consume: (each) => seen.read_uncommitted.push(each) })
    const commit = { manual: true, everyMs: 10 }
    declare({ groupId: unique(), commit, consume: (each, { mark }) => seen.manual.push(each) && mark() })
    await deimos.start()
    await until(async () => (await deimos.status()).consumers.every(({ offset, lag }) => offset === 4 && lag === 0))
    expect(seen).toEqual({ read_committed: ['commit'], read_uncommitted: ['abort', 'commit'], manual: ['commit'] })
  })
})

test('a batch keeps to its limits on messages and bytes', async () => {
  const { deimos, declare, write, untilCommitted } = await setUp()
  await write([...range(5), { value: 'x'.repeat(200) }, 6])
  const batches = []
  declare({
    batch: { maxMessages: 3, maxBytes: 100 },
    consumeBatch: (messages) => batches.push(messages.map(({ offset }) => offset)),
  })
  await deimos.start()
  await untilCommitted(7)
  expect(batches).toEqual([[0, 1, 2], [3, 4], [5], [6]])
})

test('a batch waits to fill up, but no longer than maxWaitMs', async () => {
  const { deimos, declare, write } = await setUp()
  const [patient, hasty] = [[], []]
  const sizes = (list) => (messages) => list.push(messages.length)
  declare({ batch: { maxMessages: 3, maxWaitMs: 600_000 }, consumeBatch: sizes(patient) })
  declare({ groupId: unique(), batch: { maxMessages: 3, maxWaitMs: 20 }, consumeBatch: sizes(hasty) })
  await deimos.start()
  for (const index of range(3)) {
    await write([index])
    await until(() => hasty.length > index)
  }
  await until(() => patient.length > 0)
  expect([patient, hasty]).toEqual([[3], [1, 1, 1]])
})

test('a class is started before its first message, and stopped after its last', async () => {
  const { deimos, declare, write, untilCommitted } = await setUp()
  const calls = []
  class Handler {
    #calls = calls
    start = async () => this.#calls.push('start')
    consume(payload) {
      this.#calls.push(payload)
    }
    stop() {
      this.#calls.push('stop')
    }
  }
  declare({ handler: Handler })
  for (const name of ['consumer.stopping', 'consumer.stopped']) deimos.on(name, () => calls.push(name))
  await write([7])
  await deimos.start()
  await deimos.start()
  await untilCommitted(1)
  await deimos.stop()
  expect(calls).toEqual(['start', 7, 'consumer.stopping', 'stop', 'consumer.stopped'])
})

test('a start hook that fails, fails the start', async () => {
  const { deimos, declare } = await setUp()
  declare({ handler: { start: () => Promise.reject(new Error('no cache')), consume() {} } })
  await expect(deimos.start()).rejects.toThrow('no cache')
})

test.each(['message', 'batch'])('middleware wraps a %s, global first, and can change or drop it', async (kind) => {
  const calls = []
  const layer = (name) => async (delivery, next) => {
    calls.push(`${name} ${delivery.kind} ${delivery.metadata.consumer}`)
    delivery.messages = delivery.messages.filter(({ payload }) => payload > 0)
    for (const message of delivery.messages) message.payload *= 10
    await next()
    calls.push(`/${name}`)
  }
  const config = { consumers: { middleware: [layer('global')] } }
  const { deimos, declare, write, untilCommitted } = await setUp({ config })
  const handler =
    kind === 'batch'
      ? { consumeBatch: ([{ payload }]) => calls.push(payload) }
      : { consume: (each) => calls.push(each) }
  declare({ name: 'c', middleware: [layer('own')], batch: { maxMessages: 1 }, ...handler })
  await write([1, 0])
  await deimos.start()
  await untilCommitted(2)
  const entering = [`global ${kind} c`, `own ${kind} c`]
  expect(calls).toEqual([...entering, 100, '/own', '/global', ...entering, '/own', '/global'])
})

test('middleware that forgets to await next cannot hide a failure', async () => {
  const { deimos, declare, write, committed } = await setUp()
  declare({
    middleware: [(_, next) => void next()],
    consume: () => new Promise((_, reject) => setImmediate(reject, new Error('late'))),
  })
  await write([1])
  const retried = nextEvent(deimos, 'consumer.retry')
  await deimos.start()
  expect((await retried).error.message).toBe('late')
  await deimos.stop()
  expect(await committed()).toEqual([])
})

test('reports each call in an event, and a listener that throws breaks nothing', async () => {
  const { deimos, declare, write, topic, groupId, untilCommitted } = await setUp()
  declare({ consumeBatch() {} })
  deimos.on('consumer.batch', () => {
    throw new Error('listener')
  })
  const event = nextEvent(deimos, 'consumer.batch')
  await write([9, 5].map((timestamp) => ({ value: 1, timestamp })))
  await deimos.start()
  expect(await event).toMatchObject({
    consumer: topic,
    groupId,
    topic,
    partition: 0,
    offset: 0,
    count: 2,
    timestamp: 5,
  })
  await untilCommitted(2)
})

test('runs given messages through a consumer with no broker, and throws to the caller', async () => {
  const seen = []
  const consumer = new Deimos({ schemas: { backend: 'json' } }).consumer({
    topic: 't',
    groupId: 'g',
    middleware: [(_, next) => seen.push('middleware') && next()],
    consume: (payload, { topic }) => (payload === 2 ? Promise.reject(new Error('two')) : seen.push(topic, payload)),
  })
  const raw = (text) => ({ offset: 0, key: null, value: Buffer.from(text), headers: undefined, timestamp: 0 })
  await expect(deliverDirectly(consumer, ['1', '2', '3'].map(raw))).rejects.toThrow('two')
  await expect(deliverDirectly(consumer, [raw('{')])).rejects.toMatchObject({ code: 'DECODE_FAILED' })
  expect(seen).toEqual(['middleware', 't', 1, 'middleware'])
})

test('middleware that outlasts a next that it never awaits cannot hide a failure; one that catches it can', async () => {
  const { deimos, declare, write, untilCommitted } = await setUp()
  const calls = []
  const forgetful = async (_, next) => {
    void next()
    await new Promise(setImmediate)
  }
  const catching = async ({ metadata }, next) => {
    try {
      await next()
    } catch (error) {
      if (metadata.retryCount === 0) throw error
    }
  }
  declare({
    middleware: [catching, forgetful],
    consume: (_, { retryCount }) => calls.push(retryCount) && Promise.reject(new Error('broken')),
  })
  await write([0])
  await deimos.start()
  await untilCommitted(1)
  expect(calls).toEqual([0, 1])
})
