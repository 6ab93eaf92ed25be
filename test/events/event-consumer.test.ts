import { describe, expect, test } from 'vitest'
import { z } from 'zod'
import { logOf, valuesOn } from '../producers/support.js'
import { record, registryFor, withDefault } from '../schema-backends/support.js'
import { deimosForTest } from '../support/deimos.js'
import { unique } from '../support/services.js'
import { createTopic, readTopic, withAdmin, writeTopic } from '../support/topics.js'
import { until } from '../support/until.js'
import { schemaFolder } from './support.js'

const eventTime = new Date('2024-01-31T10:00:00.123Z')
const oneTopic = () => createTopic({ partitions: 1 })

function listener() {
  const seen = []
  const handle = (body, { type, eventTime, key }) => void seen.push({ type, body, eventTime, key })
  return { seen, handle, got: (count) => until(() => seen.length >= count) }
}

test.each(['avro-registry', 'avro-local', 'avro-validation'])(
  'routes %s and JSON events of one topic by type, and hands over a type that another app added',
  async (backend) => {
    const [topic, { url: registryUrl }] = await Promise.all([oneTopic(), registryFor()])
    const app = () => {
      const deimos = deimosForTest({ schemas: { backend, registryUrl, path: schemaFolder() } })
      const paid = deimos.event({ topic, type: 'paid', schema: 'shop.Payment' })
      const signedUp = deimos.event({ topic, type: 'signed_up', schema: 'signed_up' })
      const noted = deimos.event({ topic, type: 'noted', schema: z.object({ at: z.coerce.date() }) })
      return { deimos, paid, signedUp, noted }
    }
    const [sender, receiver] = [app(), app()]
    const options = { eventTime, key: 'k' }
    await sender.paid.publish({ amount: 2n ** 60n }, options)
    await sender.deimos.event({ topic, type: 'refunded', schema: 'shop.Refund' }).publish({ reason: 'late' }, options)
    await sender.signedUp.publish({ email: 'a@example.com' }, options)
    await sender.noted.publish({ at: eventTime }, options)

    const { seen, handle, got } = listener()
    const { deimos, paid, signedUp, noted } = receiver
    const handlers = [paid, signedUp, noted].map((event) => event.handler(handle))
    deimos.eventConsumer({ groupId: unique(), handlers, unknownType: (event) => seen.push(event) })
    await deimos.start(['consumers'])
    await got(4)
    expect(seen).toEqual([
      { type: 'paid', body: { amount: 2n ** 60n }, ...options },
      backend === 'avro-local' ? { type: 'refunded' } : { type: 'refunded', body: { reason: 'late' }, eventTime },
      { type: 'signed_up', body: { email: 'a@example.com' }, ...options },
      { type: 'noted', body: { at: eventTime }, ...options },
    ])
  },
)

test("reads an event that was written under its body's older schema", async () => {
  const [topic, { url: registryUrl }] = await Promise.all([oneTopic(), registryFor()])
  const app = (files) => {
    const deimos = deimosForTest({ schemas: { backend: 'avro-registry', registryUrl, path: schemaFolder(files) } })
    return { deimos, paid: deimos.event({ topic, type: 'paid', schema: 'shop.Payment' }) }
  }
  await app({}).paid.publish({ amount: 1 })
  const newer = record('shop.Payment', { amount: 'long', currency: withDefault('string', 'EUR') })
  const { deimos, paid } = app({ 'payment.avsc': newer })
  const { seen, handle, got } = listener()
  deimos.eventConsumer({ groupId: unique(), handlers: [paid.handler(handle)] })
  await deimos.start(['consumers'])
  await got(1)
  expect(seen[0].body).toEqual({ amount: 1, currency: 'EUR' })
})

test('tells the same type on two topics apart', async () => {
  const topics = await Promise.all([oneTopic(), oneTopic()])
  const deimos = deimosForTest()
  const events = topics.map((topic) => deimos.event({ topic, type: 'created' }))
  const seen = []
  const handlers = events.map((event, index) => event.handler((body) => seen.push(`${index} got ${body}`)))
  deimos.eventConsumer({ groupId: unique(), handlers })
  await Promise.all([deimos.start(['consumers']), ...events.map((event, index) => event.publish(index))])
  await until(() => void expect(seen.sort()).toEqual(['0 got 0', '1 got 1']))
})

describe('an event of an unknown type', () => {
  const json = (type, body, time = '2024-01-31 10:00:00 +0000') => ({
    value: JSON.stringify({ type, event_time: time, body }),
  })

  async function consuming(messages, options) {
    const { lines, logger } = logOf()
    const [topic, deadLetter] = await Promise.all([oneTopic(), oneTopic()])
    await writeTopic(topic, [...messages, json('paid', 1)])
    const deimos = deimosForTest({ logger })
    const { seen, handle, got } = listener()
    const paid = deimos.event({ topic: 'elsewhere', type: 'paid', schema: z.number() })
    deimos.eventConsumer({ groupId: unique(), topic, deadLetter, handlers: [paid.handler(handle)], ...options })
    await deimos.start(['consumers'])
    await got(1)
    expect(seen).toEqual([{ type: 'paid', body: 1, eventTime: new Date('2024-01-31T10:00:00Z'), key: null }])
    const dead = await readTopic(deadLetter)
    return { lines, reasons: dead.map(({ headers }) => Object.values(headers).join(' ')) }
  }

  test('is dead-lettered by default', async () => {
    const { reasons } = await consuming([json('payd', 1), json('__proto__', 1)], {})
    expect(reasons).toEqual([expect.stringContaining('did you mean "paid"?'), expect.stringContaining('"__proto__"')])
  })

  test("with 'skip' is logged once per type, while what is no valid event is still dead-lettered", async () => {
    const broken = [{ value: 'text' }, { value: '[1]' }, json('paid', 'one'), json('paid', 1, 'never')]
    const messages = [json('a', 1), json('a', 2), { key: 'k', value: null }, json('b', 3), ...broken]
    const { lines, reasons } = await consuming(messages, { unknownType: 'skip' })
    expect(lines.filter(({ message }) => message.startsWith('Skipping')).map(({ type }) => type)).toEqual(['a', 'b'])
    expect(reasons).toEqual(
      ['not JSON', 'no "type"', 'body: ', '"event_time"'].map((text) => expect.stringContaining(text)),
    )
  })
})

test("a handler publishes and moves its group's offset in one Kafka transaction, also after a retry", async () => {
  const [topic, out] = await Promise.all([oneTopic(), oneTopic()])
  const deimos = deimosForTest()
  const groupId = unique()
  const paid = deimos.event({ topic, type: 'paid' })
  const booked = deimos.event({ topic: out, type: 'booked', priority: 'batched' })
  const book = (body, metadata) =>
    deimos.kafkaTransaction(async (tx) => {
      await booked.publish(body)
      tx.consumed(metadata.groupId, metadata)
      if (metadata.retryCount === 0) throw new Error('once more')
    })
  deimos.eventConsumer({ groupId, handlers: [paid.handler(book)], commit: { manual: true }, retry: { minMs: 1 } })
  await Promise.all([deimos.start(['consumers']), paid.publishList([1, 2])])
  await until(async () => {
    const [{ partitions }] = await withAdmin((admin) => admin.fetchOffsets({ groupId, topics: [topic] }))
    expect([partitions[0].offset, await valuesOn(out)]).toMatchObject(['2', [{ body: 1 }, { body: 2 }]])
  })
})

test('bad options are refused at once', () => {
  const deimos = deimosForTest()
  const paid = deimos.event({ topic: 't', type: 'paid' })
  const one = paid.handler(() => {})
  const declaring = (options) => () => deimos.eventConsumer({ groupId: 'g', handlers: [one], ...options })
  expect(declaring({ handlers: [one, one] })).toThrow('"paid" has two handlers')
  expect(declaring({ handlers: [paid] })).toThrow("what an event's handler method gives")
  expect(declaring({ unknownTypes: 'skip' })).toThrow('did you mean "unknownType"?')
  expect(() => paid.handler()).toThrow('must be a function')
})
