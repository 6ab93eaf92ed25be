const assert = require('node:assert/strict')
const { after, beforeEach, test } = require('node:test')
const { testKit } = require('deimos-ts/testing')
const { deimos, orders, seen } = require('./app.cjs')

const kit = testKit(deimos)
const order = { id: 1, at: new Date(0) }
beforeEach(kit.reset)
after(() => deimos.stop())

test('sends and delivers', async () => {
  await orders.publish(order)
  kit.assertSent(orders, order, { key: 1 })
  await kit.deliver()
  assert.deepEqual(seen, [1])
})

test('begins empty', () => kit.assertSentNothing())

test('fails on purpose', async () => {
  await orders.publish(order)
  kit.assertSentIncluding(orders, { id: 2 })
})
