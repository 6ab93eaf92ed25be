import avsc from 'avsc'
import { describe, expect, onTestFinished, test, vi } from 'vitest'
import { z } from 'zod'
import { internalsOf } from '../../src/internals.js'
import { jsonOf, recordingDeimos, refusal, valuesOn } from '../producers/support.js'
import { record, registryFor } from '../schema-backends/support.js'
import { deimosForTest } from '../support/deimos.js'
import { kafkaProxyForTest } from '../support/proxy.js'
import { databaseForTest } from '../support/services.js'
import { createTopic } from '../support/topics.js'
import { schemaFolder } from './support.js'

const eventTime = '2024-01-31T10:00:00.123456Z'
const bodiesOn = async (topic) => (await valuesOn(topic)).map(({ body }) => body)

describe('on the wire', () => {
  test('an event with no Avro schema is JSON, timed now, under a key of its own', async () => {
    const { deimos, sent } = recordingDeimos({ schemas: { backend: 'avro-local' }, producers: { topicPrefix: 'eu.' } })
    const paid = deimos.event({ topic: 'payments', type: 'paid' })
    const before = Date.now()
    await paid.publishList([{ amount: 1 }, { amount: 2 }])
    await paid.publish(null, { eventTime, key: 7, headers: { a: 'b' } })
    const [first, , last] = sent.values()
    expect(first).toEqual({ type: 'paid', event_time: expect.stringMatching(/^20.*Z$/), body: { amount: 1 } })
    expect(Date.parse(first.event_time)).toBeGreaterThanOrEqual(before)
    expect(last).toEqual({ type: 'paid', event_time: eventTime, body: null })
    const uuid = expect.stringMatching(/^[\da-f-]{36}$/)
    expect([...new Set(sent.keys())]).toEqual([uuid, uuid, '7'])
    expect(sent.messages[2]).toMatchObject({ topic: 'eu.payments', headers: { a: Buffer.from('b') } })
  })

  test('a validator checks and changes the body, and keyOf gives the key', async () => {
    const { deimos, sent } = recordingDeimos()
    const schema = z.object({ user: z.string().optional(), amount: z.number().default(0) })
    const paid = deimos.event({ topic: 't', type: 'paid', schema, keyOf: ({ user }) => user })
    await paid.publish({ user: 'ann' })
    await expect(paid.publish({ user: 'a', amount: 'x' })).rejects.toMatchObject(
      refusal('PAYLOAD_INVALID', 'body.amount'),
    )
    await expect(paid.publish({})).rejects.toMatchObject(refusal('KEY_INVALID', 'keyOf'))
    expect([sent.keys(), sent.values()]).toMatchObject([['ann'], [{ body: { user: 'ann', amount: 0 } }]])
  })

  test('Avro events share a topic under subjects of their own, with event_time in microseconds', async () => {
    const registry = await registryFor()
    const path = schemaFolder({ 'Order.avsc': record('Order', { id: 'long' }) })
    const { deimos, sent } = recordingDeimos({ schemas: { backend: 'avro-registry', registryUrl: registry.url, path } })
    const events = [
      ['payment.received', 'shop.Payment', { amount: 200 }, 'payment_received'],
      ['signed_up', 'signed_up', { email: 'a@example.com' }, 'signed_up'],
      ['Order', 'Order', { id: 1 }, 'Order_event'],
    ]
    for (const [type, schema, body, name] of events) {
      await deimos.event({ topic: 't', type, schema }).publish(body, { eventTime })
      const { value } = sent.messages.at(-1)
      const registered = (await registry.call(`GET /subjects/t-${name}/versions/latest`)).body
      const json = JSON.parse(registered.schema)
      expect(value.readUInt32BE(1)).toBe(registered.id)
      expect(json.fields[1]).toEqual({ name: 'event_time', type: { type: 'long', logicalType: 'timestamp-micros' } })
      const read = avsc.Type.forSchema(json).fromBuffer(value.subarray(5))
      expect(JSON.parse(JSON.stringify(read))).toEqual({ type, event_time: 1_706_695_200_123_456, body })
    }
  })
})

describe('the priority', () => {
  function inMemory(buffer = {}) {
    const deimos = deimosForTest({ kafka: { client: 'memory' }, producers: { buffer } })
    const sent = async () => {
      await new Promise(setImmediate)
      const messages = internalsOf(deimos).runtime.kafka.messages()
      return messages.map(({ value }) => jsonOf(value).body)
    }
    return { deimos, sent, event: (priority) => deimos.event({ topic: 't', type: 'e', priority }) }
  }

  test('essential waits for the broker; standard, the default, is sent at once without waiting', async () => {
    const [proxy, topic] = await Promise.all([kafkaProxyForTest(), createTopic({ partitions: 1 })])
    const buffer = { deliverEveryMs: 3_600_000 }
    const event = deimosForTest({ kafka: { brokers: proxy.brokers }, producers: { buffer } }).event({
      topic,
      type: 'e',
    })
    const first = proxy.holdReply('Produce')
    await event.publish('standard')
    ;(await first).release()

    const second = proxy.holdReply('Produce')
    let resolved = false
    await event.publish('low', { priority: 'low' })
    const essential = event.publish('essential', { priority: 'essential' }).then(() => (resolved = true))
    const held = await second
    expect(resolved).toBe(false)
    held.release()
    await essential
    expect(await bodiesOn(topic)).toEqual(['standard', 'low', 'essential'])
  })

  test('low waits for the count or the interval, and batched only for its limit or a flush', async () => {
    vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] })
    onTestFinished(() => vi.useRealTimers())
    const { deimos, event, sent } = inMemory({ deliverAtMessages: 2, deliverEveryMs: 1000, batchedLimit: 3 })
    const [low, batched] = [event('low'), event('batched')]
    await batched.publishList(['a', 'b'])
    await low.publish(1)
    expect(await sent()).toEqual([])
    await low.publish(2)
    await low.publish(3)
    expect(await sent()).toEqual([1, 2])
    vi.advanceTimersByTime(3_600_000)
    await event('standard').publish(4)
    expect(await sent()).toEqual([1, 2, 3, 4])
    await batched.publish('c')
    await batched.publish('d')
    expect((await sent()).slice(4)).toEqual(['a', 'b', 'c'])
    await deimos.flush()
    expect((await sent()).at(-1)).toBe('d')
  })

  test('does not count with the outbox backend, where an event joins the transaction', async () => {
    const database = await databaseForTest()
    const deimos = deimosForTest({ database: database.url, producers: { backend: 'outbox' } })
    await deimos.migrate()
    const event = deimos.event({ topic: 't', type: 'e' })
    const priorities = ['essential', 'standard', 'low', 'batched']
    const publishAll = () => Promise.all(priorities.map((priority) => event.publish(priority, { priority })))
    const undone = deimos.transaction(() => publishAll().then(() => Promise.reject(new Error('undo'))))
    await expect(undone).rejects.toThrow('undo')
    await deimos.transaction(publishAll)
    const rows = await database.rows('SELECT message FROM kafka_messages ORDER BY id')
    expect(rows.map(({ message }) => jsonOf(message).body)).toEqual(priorities)
  })
})

test('an event is disabled by its type, and test helpers can tell it among sent messages', async () => {
  const deimos = deimosForTest({ producers: { backend: 'test', disabled: ['off'] } })
  const on = deimos.event({ topic: 't', type: 'on', priority: 'low' })
  await deimos.event({ topic: 't', type: 'off' }).publish(1)
  await deimos.withoutProducers([on], () => on.publish(2))
  await on.publish(3)
  const { backends, producers } = internalsOf(deimos)
  const told = backends.test.messages.map((message) => {
    const { producer, priority } = producers.sources.get(message)
    return [producer.eventType, priority, producer.codec.decode(message.value).body]
  })
  expect(told).toEqual([['on', 'low', 3]])
})

test.each([
  [{ priority: 'esential' }, 'did you mean "essential"?'],
  [{ event_time: new Date() }, 'did you mean "eventTime"?'],
  [{ eventTime: new Date(Number.NaN) }, '"eventTime"'],
  [{ eventTime: '2024-01-31T10:00:00' }, 'with a zone'],
  [{ eventTime: 1_706_695_200 }, '"eventTime"'],
])('a publish with %o is refused', async (options, text) => {
  const { deimos, sent } = recordingDeimos()
  const publishing = deimos.event({ topic: 't', type: 'e' }).publish(1, options)
  await expect(publishing).rejects.toMatchObject(refusal('ARGUMENT_INVALID', text))
  expect(sent.messages).toEqual([])
})

test('a bad definition or a missing body is refused', async () => {
  const { deimos } = recordingDeimos({ schemas: { backend: 'avro-local', path: schemaFolder() } })
  expect(() => deimos.event({ topic: 't' })).toThrow('type: expected string')
  expect(() => deimos.event({ topic: 't', type: 'e', schema: 'Payment' })).toThrow('did you mean "shop.Payment"?')
  await expect(deimos.event({ topic: 't', type: 'e' }).publish()).rejects.toMatchObject(
    refusal('PAYLOAD_INVALID', 'body'),
  )
})
