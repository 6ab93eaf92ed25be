import { expect, test } from 'vitest'
import { z } from 'zod'
import { ORDERS, order, recorder, shopForTest } from './support.js'

test('a fed message goes through encoding, middleware and decoding, with its key taken from the payload', async () => {
  const steps = []
  const step = (name) => (_, next) => steps.push(name) && next()
  const { deimos, kit } = shopForTest({ consumers: { middleware: [step('all')] } })
  const { consumer, calls } = recorder(deimos, { middleware: [step('own')] })
  await kit.consume(consumer, { id: 1, total: 10 }, { headers: { n: 1 }, partition: 2, timestamp: new Date(5) })
  await kit.consume(consumer, null, { key: 7, offset: 40, retryCount: 3 })
  await kit.consume(consumer, order(2))
  expect(calls).toMatchObject([
    { payload: order(1), key: 1, headers: { n: '1' }, topic: 'orders', partition: 2, offset: 0, timestamp: 5 },
    { payload: null, key: 7, partition: 0, offset: 40, retryCount: 3 },
    { key: 2, offset: 41 },
  ])
  expect(steps.slice(0, 2)).toEqual(['all', 'own'])
  expect(kit.sent()).toEqual([])
})

test('a topic stands for one consumer of each group that is enabled, each with its own key', async () => {
  const { deimos, kit } = shopForTest()
  const bySchema = recorder(deimos, { groupId: 'a', key: { schema: 'shop.OrderKey' } })
  const outranked = recorder(deimos, { groupId: 'a', topic: /^ord/ })
  const asWritten = recorder(deimos, { groupId: 'b', topic: /^ord/, schema: undefined, key: 'none' })
  const disabled = recorder(deimos, { groupId: 'c', disabled: true })
  await kit.consume('orders', order(1))
  expect(bySchema.calls).toMatchObject([{ key: { id: 1 } }])
  expect(asWritten.calls).toMatchObject([{ payload: order(1), key: null }])
  expect([outranked.calls, disabled.calls]).toEqual([[], []])
  await expect(kit.consume(outranked.consumer, order(1))).rejects.toThrow('Set the "topic" option')
  await kit.consume(outranked.consumer, order(1), { topic: 'orders.eu' })
  expect(outranked.calls).toMatchObject([{ topic: 'orders.eu' }])
})

test('a batch reaches a batch consumer in one call, and any other one by one', async () => {
  const { deimos, kit } = shopForTest()
  const batches = []
  deimos.consumer({ ...ORDERS, groupId: 'batch', consumeBatch: (messages) => void batches.push(messages) })
  const { calls } = recorder(deimos)
  await kit.consumeBatch('orders', [{ payload: order(1) }, { payload: null, key: 2 }])
  const both = [
    { payload: order(1), key: 1, offset: 0 },
    { payload: null, key: 2, offset: 1 },
  ]
  expect(batches).toMatchObject([both])
  expect(calls).toMatchObject(both)
})

test("a handler's error is thrown, and its hooks run once around a test", async () => {
  const { deimos, kit } = shopForTest()
  const steps = []
  const handler = {
    start: () => steps.push('start'),
    stop: () => steps.push('stop'),
    consume: ({ id }) => (id === 2 ? Promise.reject(new Error('no')) : steps.push(id)),
  }
  deimos.consumer({ ...ORDERS, name: 'mailer', groupId: 'g', handler })
  await kit.consume('mailer', order(1))
  await expect(kit.consume('mailer', order(2))).rejects.toThrow('no')
  await kit.reset()
  await kit.consume('mailer', order(3))
  await deimos.stop()
  expect(steps).toEqual(['start', 1, 'stop', 'start', 3, 'stop'])
})

test('an invalid message is refused before the handler, and a valid one fails that expectation', async () => {
  const { deimos, kit } = shopForTest()
  const { consumer, calls } = recorder(deimos)
  deimos.consumer({ topic: 'json', groupId: 'g', schemaBackend: 'json', schema: z.string(), consume() {} })
  expect((await kit.assertRefused(consumer, { id: 1 })).message).toContain('total')
  expect((await kit.assertRefused(consumer, order(1), { key: 'x' })).code).toBe('KEY_INVALID')
  expect((await kit.assertRefused('orders', Buffer.from('junk'))).code).toBe('DECODE_FAILED')
  expect((await kit.assertRefused('json', 5)).code).toBe('PAYLOAD_INVALID')
  await expect(kit.assertRefused(consumer, order(1))).rejects.toThrow('but its schema takes it')
  await expect(kit.consume(consumer, { id: 1 })).rejects.toMatchObject({ code: 'PAYLOAD_INVALID' })
  expect(calls).toEqual([])
})

test('mistakes of the test itself are named', async () => {
  const { deimos, kit } = shopForTest()
  const { consumer } = recorder(deimos)
  await expect(kit.assertRefused('ordrs', {})).rejects.toThrow('did you mean "orders"?')
  await expect(kit.assertRefused(consumer, undefined)).rejects.toThrow('undefined')
  await expect(kit.consume(consumer, order(1), { heders: {} })).rejects.toThrow('did you mean "headers"?')
  await expect(kit.consume(consumer, order(1), { partition: -1 })).rejects.toThrow('"partition" must be')
  await expect(kit.consumeBatch(consumer, [order(1)])).rejects.toThrow('unknown option "id"')
  await expect(kit.consumeEvent('none', {})).rejects.toMatchObject({ code: 'NOT_FOUND' })
})

test('an event is fed, or delivered, to the handler of its type', async () => {
  const { deimos, kit } = shopForTest()
  const refunded = deimos.event({ topic: 'shop', type: 'refunded', schema: 'shop.Refund' })
  const seen = []
  deimos.eventConsumer({ groupId: 'g', handlers: [refunded.handler((body, meta) => seen.push({ ...body, ...meta }))] })
  await kit.consumeEvent(refunded, { id: 1, reason: 'late' }, { eventTime: new Date(7), key: 'k' })
  await refunded.publish({ id: 2, reason: 'broken' })
  await kit.deliver()
  expect(seen).toMatchObject([{ id: 1, eventTime: new Date(7), key: 'k' }, { id: 2 }])
  await expect(kit.consumeEvent('refunded', { id: 1 })).rejects.toMatchObject({ code: 'PAYLOAD_INVALID' })
})

test('deliver hands each message over once, in order, and then what the handlers sent', async () => {
  const { deimos, orders, kit } = shopForTest()
  const copies = deimos.producer({ ...ORDERS, topic: 'copies' })
  recorder(deimos, { consume: (payload) => copies.publish(payload) })
  const batches = []
  const consumeBatch = (messages) => void batches.push(messages.map(({ key }) => key))
  deimos.consumer({ ...ORDERS, topic: 'copies', groupId: 'b', batch: { maxMessages: 2 }, consumeBatch })
  await orders.publishList([order(1), order(2), order(3)])
  expect([await kit.deliver(), await kit.deliver()]).toEqual([6, 0])
  expect(batches).toEqual([[1, 2], [3]])
  expect(kit.sent()).toHaveLength(6)
})

test('after an error, deliver begins again with the message that failed', async () => {
  const { deimos, orders, kit } = shopForTest()
  const tries = []
  recorder(deimos, {
    consume({ id }, { retryCount, offset }) {
      tries.push(`${id}@${offset}/${retryCount}`)
      if (id === 2 && retryCount === 0) throw new Error('not yet')
    },
  })
  await orders.publishList([order(1), order(2), order(3)])
  await expect(kit.deliver()).rejects.toThrow('not yet')
  expect(await kit.deliver()).toBe(2)
  expect(tries).toEqual(['1@0/0', '2@1/0', '2@1/1', '3@2/0'])
})

test('a paused consumer gets its messages once it resumes', async () => {
  const { deimos, orders, kit } = shopForTest()
  const { consumer } = recorder(deimos, { consume: () => consumer.pause() })
  await orders.publishList([order(1), order(2)])
  expect([await kit.deliver(), await kit.deliver()]).toEqual([1, 0])
  consumer.resume()
  expect(await kit.deliver()).toBe(1)
})

test('consumers that feed each other for ever are stopped', async () => {
  const { deimos, orders, kit } = shopForTest()
  recorder(deimos, { consume: (payload) => orders.publish(payload) })
  await orders.publish(order(1))
  await expect(kit.deliver()).rejects.toThrow('keep publishing')
})

test("a handler can commit a fed message's offset in a Kafka transaction", async () => {
  const { deimos, orders, kit } = shopForTest()
  const consume = (payload, metadata) =>
    deimos.kafkaTransaction((tx) => orders.publish(payload).then(() => tx.consumed('recorder', metadata)))
  recorder(deimos, { topic: 'inbound', consume })
  await kit.consume('inbound', order(1), { partition: 3 })
  expect(kit.sent()).toMatchObject([{ topic: 'orders', key: 1 }])
})
