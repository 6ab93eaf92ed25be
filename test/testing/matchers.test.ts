import { AssertionError } from 'node:assert'
import { isDeepStrictEqual } from 'node:util'
import { matchers } from 'deimos-ts/testing'
import fc from 'fast-check'
import { expect, test } from 'vitest'
import { differences } from '../../src/testing/differences.js'
import { order, shopForTest } from './support.js'

expect.extend(matchers)

async function busyShop() {
  const { deimos, orders, kit } = shopForTest()
  const idle = deimos.producer({ topic: 'idle', schemaBackend: 'json' })
  const paid = deimos.event({ topic: 'shop', type: 'paid', keyOf: ({ id }) => id, priority: 'low' })
  const lost = deimos.event({ topic: 'shop', type: 'lost' })
  await orders.tombstone(9)
  await orders.publish(order(1, 10), { headers: { try: 2, by: 'me' }, partitionKey: 'eu' })
  await orders.publish(order(2, 20))
  await paid.publish({ id: 1, card: { kind: 'visa', last: '42' }, lines: [{ n: 1, m: 2 }] }, { partitionKey: 'eu' })
  return { kit, orders, idle, paid, lost }
}

const BODY = { id: 1, card: { kind: 'visa', last: '42' }, lines: [{ n: 1, m: 2 }] }

test.each([
  ['Sent', true, 'orders', order(1)],
  ['Sent', true, 'orders', order(1), { key: 1, headers: { try: 2 }, partitionKey: 'eu', partition: 0 }],
  ['Sent', true, 'orders', null, { key: 9 }],
  ['Sent', true, 'orders', { ...order(2), total: expect.any(Number) }],
  ['Sent', false, 'orders', { id: 1, total: 10 }],
  ['Sent', false, 'orders', { ...order(1), extra: 1 }],
  ['Sent', false, 'orders', order(1), { key: 2 }],
  ['Sent', false, 'orders', order(1), { key: null }],
  ['Sent', false, 'orders', order(1), { headers: { try: 3 } }],
  ['Sent', false, 'orders', order(2, 20), { partitionKey: 'eu' }],
  ['Sent', false, 'idle', order(1)],
  ['SentIncluding', true, 'orders', { total: 20 }, { key: 2 }],
  ['SentIncluding', false, 'orders', { total: 20 }, { key: 1 }],
  ['SentIncluding', false, 'orders', {}, { key: 9 }],
  ['SentNothing', true, 'idle'],
  ['SentNothing', false, 'orders'],
  ['SentNothing', false],
  ['SentEvent', true, 'paid', BODY, { key: 1, partitionKey: 'eu', priority: 'low' }],
  ['SentEvent', false, 'paid', BODY, { priority: 'essential' }],
  ['SentEvent', false, 'paid', BODY, { headers: { by: 'me' } }],
  ['SentEvent', false, 'paid', { id: 1 }],
  ['SentEvent', false, 'lost', BODY],
  ['SentEventIncluding', true, 'paid', { card: { kind: 'visa' }, lines: [{ n: 1 }] }],
  ['SentEventIncluding', false, 'paid', { lines: [] }],
  ['SentNoEvent', true, 'lost'],
  ['SentNoEvent', false, 'paid'],
  ['SentNoEvent', false],
])('toHave%s is %s for %s %j %j, and so is the plain assertion', async (name, holds, ...expected) => {
  const { kit } = await busyShop()
  const throws = (check) => {
    try {
      check()
      return false
    } catch (error) {
      expect(error.message).toMatch(/^Expected /)
      return true
    }
  }
  expect(throws(() => expect(kit)[`toHave${name}`](...expected))).toBe(!holds)
  expect(throws(() => expect(kit).not[`toHave${name}`](...expected))).toBe(holds)
  expect(throws(() => kit[`assert${name}`](...expected))).toBe(!holds)
})

test('a failure shows a diff against the nearest message', async () => {
  const { kit, orders } = await busyShop()
  const text = [
    `Expected a message to "orders" with exactly { payload: { id: 2, total: 21, note: 'x' } }`,
    'The nearest of the 3 sent differs (- expected, + sent):',
    '- payload.total: 21',
    '+ payload.total: 20',
    "- payload.note: 'x'",
    '+ payload.note: null',
  ].join('\n')
  expect(() => expect(kit).toHaveSent(orders, { id: 2, total: 21, note: 'x' })).toThrow(text)
  expect(() => kit.assertSent(orders, { id: 2, total: 21, note: 'x' })).toThrow(text)
  expect(() => kit.assertSent(orders, order(3))).toThrow(AssertionError)
})

test('with none to compare, a failure lists what was sent elsewhere', async () => {
  const { kit, idle, lost } = await busyShop()
  expect(() => kit.assertSent(idle, {})).toThrow('None was sent, only:\n  orders: null (key 9)')
  expect(() => kit.assertSentEvent(lost, {})).toThrow('None was sent, only:\n  paid: { id: 1')
})

test('a misspelt name is an error, so that a negative check cannot pass by it', async () => {
  const { kit, orders } = await busyShop()
  expect(() => expect(kit).toHaveSentNothing('ordrs')).toThrow('did you mean "orders"?')
  expect(() => expect(kit).not.toHaveSentEvent('payd', {})).toThrow('did you mean "paid"?')
  expect(() => expect(kit).not.toHaveSent(orders, order(1), { header: {} })).toThrow('did you mean "headers"?')
  expect(() => expect(kit).not.toHaveSent(orders)).toThrow('the payload that you expect')
  expect(() => expect(kit).not.toHaveSent(undefined, order(1))).toThrow('Expected the producer or topic')
  expect(() => expect(orders).toHaveSentNothing()).toThrow('testKit(deimos)')
})

test('values differ just when Node says that they do', () => {
  const leaf = fc.oneof(
    fc.constantFrom(null, 1, '1', 1n, true, Number.NaN),
    fc.integer({ min: 0, max: 1 }).map((time) => new Date(time)),
    fc.constantFrom('', '1').map((text) => Buffer.from(text)),
  )
  const { value } = fc.letrec((tie) => ({
    value: fc.oneof(
      { maxDepth: 2 },
      leaf,
      fc.array(tie('value'), { maxLength: 2 }),
      fc.dictionary(fc.constantFrom('0', 'constructor'), tie('value'), { noNullPrototype: true }),
    ),
  }))
  const agrees = (a, b) => (differences(a, b, '', false).length === 0) === isDeepStrictEqual([a], [b])
  fc.assert(fc.property(value, value, agrees), { seed: 1, numRuns: 3000 })
  fc.assert(
    fc.property(fc.clone(value, 2), ([a, b]) => differences(a, b, '', false).length === 0),
    { seed: 1 },
  )
})
