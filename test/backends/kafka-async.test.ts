import { describe, expect, onTestFinished, test, vi } from 'vitest'
import { internalsOf } from '../../src/internals.js'
import { jsonOf, logOf, refusal, upTo, valuesOn } from '../producers/support.js'
import { startScript } from '../support/child.js'
import { deimosForTest } from '../support/deimos.js'
import { kafkaProxyForTest } from '../support/proxy.js'
import { brokers, databaseForTest, unique } from '../support/services.js'
import { createTopic } from '../support/topics.js'
import { until } from '../support/until.js'

const HOUR = 3_600_000

function asyncDeimos(buffer, { producers = {}, ...config } = {}) {
  return deimosForTest({
    ...config,
    producers: { backend: 'kafka-async', buffer: { deliverEveryMs: HOUR, ...buffer }, ...producers },
  })
}

/** On the in-memory broker, where "not sent yet" can be seen without waiting. */
function inMemory(buffer) {
  const deimos = asyncDeimos(buffer, { kafka: { client: 'memory' } })
  const sent = async () => {
    await new Promise(setImmediate)
    return internalsOf(deimos).runtime.kafka.messages().length
  }
  return { deimos, sent, producer: deimos.producer({ topic: 'numbers' }) }
}

async function behindProxy(buffer, config = {}) {
  const [proxy, topic] = await Promise.all([kafkaProxyForTest(), createTopic({ partitions: 1 })])
  const deimos = asyncDeimos(buffer, { ...config, kafka: { brokers: proxy.brokers, ...config.kafka } })
  return { deimos, proxy, topic, producer: deimos.producer({ topic }) }
}

function collector() {
  const got = []
  const onUndelivered = (messages, error) => void got.push([error.code, messages.map(({ value }) => jsonOf(value))])
  return { got, producers: { onUndelivered } }
}

describe('a delivery starts', () => {
  test('at the count', async () => {
    const { producer, sent } = inMemory({ deliverAtMessages: 3 })
    await producer.publishList([1, 2])
    expect(await sent()).toBe(0)
    await producer.publish(3)
    expect(await sent()).toBe(3)
  })

  test('at the bytes', async () => {
    const { producer, sent } = inMemory({ deliverAtBytes: 1000 })
    await producer.publish('x'.repeat(600))
    expect(await sent()).toBe(0)
    await producer.publish('x'.repeat(600))
    expect(await sent()).toBe(2)
  })

  test('when the oldest message has waited for the interval', async () => {
    vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] })
    onTestFinished(() => vi.useRealTimers())
    const { producer, sent } = inMemory({ deliverEveryMs: 1000 })
    await producer.publish(1)
    vi.advanceTimersByTime(999)
    await producer.publish(2)
    expect(await sent()).toBe(0)
    vi.advanceTimersByTime(1)
    expect(await sent()).toBe(2)
  })

  test('on a flush and on a stop, also for calls that were not awaited, and leaves no listener behind', async () => {
    const listeners = () => process.listenerCount('beforeExit') + process.listenerCount('exit')
    const { deimos, producer, topic } = await behindProxy({})
    const before = listeners()
    void producer.publish(1)
    await deimos.flush()
    expect(await valuesOn(topic)).toEqual([1])
    void producer.publish(2)
    await deimos.stop()
    expect(listeners()).toBe(before)
    await producer.publish(3)
    await deimos.stop()
    expect(await valuesOn(topic)).toEqual([1, 2, 3])
  })
})

describe('a full buffer', () => {
  test('makes calls wait, in order, until the broker answers', async () => {
    const { deimos, proxy, producer, topic } = await behindProxy({ maxMessages: 10 })
    const holding = proxy.holdReply('Produce')
    let accepted = 0
    const calls = upTo(100).map((n) => producer.publish(n).then(() => accepted++))
    const held = await holding
    expect(accepted).toBe(10)
    held.release()
    await deimos.flush()
    await Promise.all(calls)
    expect(await valuesOn(topic)).toEqual(upTo(100))
  })

  test.each([
    [{ maxMessages: 2 }, 'maxMessages'],
    [{ maxBytes: 250 }, 'maxBytes'],
  ])('with whenFull "error" refuses a call whole, and takes one again later: %o', async (limit, option) => {
    const { deimos, proxy, producer, topic } = await behindProxy({ ...limit, whenFull: 'error' })
    const [a, b, c] = ['a', 'b', 'c'].map((letter) => letter.repeat(100))
    const holding = proxy.holdReply('Produce')
    await producer.publish(a)
    await expect(producer.publishList([b, c])).rejects.toMatchObject({
      ...refusal('BUFFER_FULL', `producers.buffer.${option}`),
      retriable: true,
    })
    ;(await holding).release()
    await deimos.flush()
    await producer.publishList([b, c])
    await deimos.flush()
    expect(await valuesOn(topic)).toEqual([a, b, c])
  })

  test('takes a list that is larger than itself once it is empty', async () => {
    const { deimos, producer, sent } = inMemory({ maxMessages: 5 })
    await Promise.all([producer.publish(0), producer.publishList(upTo(50))])
    await deimos.flush()
    expect(await sent()).toBe(51)
  })
})

describe('a delivery that fails for good', () => {
  test('R10: hands over only the refused messages, and holds up no other key or topic', async () => {
    const { got, producers } = collector()
    const topic = await createTopic({ partitions: 1, config: { 'max.message.bytes': 500 } })
    const deimos = asyncDeimos({}, { producers, kafka: { autoCreateTopics: false } })
    const large = 'x'.repeat(600)
    const pairs = [
      ['a', 1],
      ['b', large],
      ['b', 2],
      ['a', 3],
    ]
    await deimos.producer({ topic: unique('missing') }).publish('nowhere')
    await deimos.producer({ topic, key: 'plain' }).publishMessages(pairs.map(([key, payload]) => ({ key, payload })))
    await deimos.flush()
    expect(got.sort()).toEqual([
      ['MESSAGE_TOO_LARGE', [large, 2]],
      ['TOPIC_NOT_FOUND', ['nowhere']],
    ])
    expect(await valuesOn(topic)).toEqual([1, 3])
  })

  test('lets the hook publish, whatever scope or transaction the first call was in', async () => {
    const database = await databaseForTest()
    const onUndelivered = (messages) => spare.publish(messages.length)
    const config = { database: database.url, kafka: { deliveryTimeoutMs: 100 }, producers: { onUndelivered } }
    const { deimos, proxy, producer } = await behindProxy({ deliverAtMessages: 1 }, config)
    const spare = deimos.producer({ topic: 'spare', backend: 'outbox' })
    await deimos.migrate()
    proxy.down()
    await deimos.withoutProducers([spare], () => deimos.transaction(() => producer.publishList([1, 2])))
    await deimos.flush()
    expect(await database.rows('SELECT topic, message FROM kafka_messages')).toEqual([
      { topic: 'spare', message: Buffer.from('2') },
    ])
  })

  test.each([
    ['there is no hook', undefined],
    ['the hook throws', () => Promise.reject(new Error('disk full'))],
  ])('is logged, and fails the next flush once, when %s', async (_, onUndelivered) => {
    const { lines, logger } = logOf()
    const config = { logger, kafka: { deliveryTimeoutMs: 100 }, producers: { onUndelivered } }
    const { deimos, proxy, producer } = await behindProxy({ deliverAtMessages: 2 }, config)
    proxy.down()
    await producer.publishList([1, 2])
    await until(() => lines.some(({ message, count }) => message === 'Messages were not delivered' && count === 2))
    const flushes = await Promise.allSettled([deimos.flush(), deimos.flush()])
    const reason = refusal('KAFKA_UNAVAILABLE', '2 buffered messages were not delivered')
    expect(flushes).toMatchObject([{ reason }, { reason }])
    await deimos.flush()
  })

  test('is handed over before a stop runs out of time, and waiting calls fail', async () => {
    const { got, producers } = collector()
    const { deimos, proxy, producer } = await behindProxy({ maxMessages: 2 }, { producers, stopTimeoutMs: 1500 })
    proxy.down()
    await producer.publishList([1, 2])
    const waiting = expect(producer.publish(3)).rejects.toMatchObject(refusal('STOPPED', 'room in the buffer'))
    await deimos.stop()
    await waiting
    expect(got).toEqual([['STOPPED', [1, 2]]])
  })
})

describe('a process that never calls stop', () => {
  const run = (at, topic, ending) => startScript('test/backends/publish-and-end.ts', [at.join(), topic, ending]).exited

  test('delivers its buffer before it ends by itself', async () => {
    const topic = await createTopic({ partitions: 1 })
    expect(await run(brokers, topic, 'natural')).toMatchObject({ code: 0, stderr: '' })
    expect(await valuesOn(topic)).toEqual([1, 2, 3])
  })

  test('exits with 1 if it cannot, and logs what process.exit leaves behind', async () => {
    const proxy = await kafkaProxyForTest()
    proxy.down()
    const [outage, exit] = await Promise.all(['outage', 'exit'].map((ending) => run(proxy.brokers, 'unsent', ending)))
    expect(outage).toMatchObject({ code: 1, stderr: expect.stringMatching(/"count":3.*Messages were not delivered/) })
    expect(exit.stderr).toMatch(/"count":3.*Await deimos\.stop\(\) before process\.exit/)
  })
})
