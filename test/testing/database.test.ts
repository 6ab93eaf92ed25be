import { testKit } from 'deimos-ts/testing'
import { entityProducer } from 'deimos-ts/typeorm'
import * as orm from 'typeorm'
import { expect, test } from 'vitest'
import { ITEMS, items } from '../poller/support.js'
import { deimosForTest } from '../support/deimos.js'
import { databaseForTest } from '../support/services.js'
import { appForTest } from '../support/typeorm.js'
import { ORDERS, order, recorder, shopForTest } from './support.js'

async function onDatabase(config = {}) {
  const database = await databaseForTest()
  const shop = shopForTest({ database: database.url, ...config })
  return { ...shop, database, keys: () => shop.kit.sent().map(({ key }) => key) }
}

const undone = (work) => async () => {
  await work()
  throw new Error('undone')
}

test.each(['outbox', 'kafka'])(
  '%s: a rolled-back publish is not sent, and our tables are not needed',
  async (backend) => {
    const { deimos, orders, keys } = await onDatabase({ producers: { backend } })
    await expect(deimos.transaction(undone(() => orders.publish(order(1))))).rejects.toThrow('undone')
    await deimos.transaction(async () => {
      await orders.publish(order(2))
      await expect(deimos.transaction(undone(() => orders.publish(order(3))))).rejects.toThrow('undone')
      expect(keys()).toEqual([])
    })
    expect(keys()).toEqual([2])
  },
)

test.each(['outbox', 'kafka'])("%s: a message is seen as soon as the app's own COMMIT returns", async (backend) => {
  const { database, orders, keys } = await onDatabase({ producers: { backend } })
  const client = await database.pool.connect()
  for (const [id, end] of ['COMMIT', 'ROLLBACK'].entries()) {
    await client.query('BEGIN')
    await orders.publish(order(id), { transaction: client })
    await client.query(end)
    expect(keys()).toEqual([0])
  }
  client.release()
})

test('in an aborted Kafka transaction, only what the outbox committed is sent', async () => {
  const { deimos, orders, keys } = await onDatabase()
  const direct = deimos.producer({ ...ORDERS, name: 'direct', backend: 'kafka' })
  const both = () => Promise.all([direct.publish(order(0)), orders.publish(order(1))])
  await expect(deimos.kafkaTransaction(undone(() => deimos.transaction(both)))).rejects.toThrow('undone')
  expect(keys()).toEqual([1])
})

test('the real outbox holds rows until it is drained, and then they are decoded and delivered', async () => {
  const { deimos, database, orders, kit, keys } = await onDatabase()
  const refunded = deimos.event({ topic: 'shop', type: 'refunded', schema: 'shop.Refund' })
  const placed = deimos.event({ topic: 'shop', type: 'placed', schema: 'shop.Order' })
  const { calls } = recorder(deimos)
  await deimos.migrate()
  kit.useRealOutbox()
  await deimos.transaction(() => orders.publishList([order(1), order(2)], { partitionKey: 'eu', headers: { a: 'b' } }))
  await expect(deimos.transaction(undone(() => orders.publish(order(3))))).rejects.toThrow('undone')
  await placed.publish(order(4))
  expect([keys(), await database.rows('SELECT count(*)::int FROM kafka_messages')]).toEqual([[], [{ count: 3 }]])
  expect([await kit.drainOutbox(), await kit.drainOutbox()]).toEqual([3, 0])
  kit.assertSent(orders, order(2), { key: 2, partitionKey: 'eu', headers: { a: 'b' } })
  kit.assertSentEvent(placed, order(4))
  kit.assertSentNoEvent(refunded)
  await kit.deliver()
  expect(calls.map(({ key }) => key)).toEqual([1, 2])
})

test('a drain ends when a row is parked, and a reset empties the real outbox and leaves it', async () => {
  const { deimos, database, orders, kit, keys } = await onDatabase({ topics: { orders: { partitions: 1 } } })
  await deimos.migrate()
  kit.useRealOutbox()
  await orders.publish(order(1), { partition: 5 })
  await orders.publishList([order(1), order(2)])
  await deimos.producer({ ...ORDERS, topic: 'wide' }).publish(order(9), { partition: 5 })
  expect(await kit.drainOutbox()).toBe(2)
  expect(await deimos.parkedRows.list()).not.toEqual([])
  await orders.publish(order(3))
  await kit.reset()
  await orders.publish(order(4))
  const rows = await database.rows('SELECT id FROM kafka_messages UNION ALL SELECT id FROM deimos_parked_messages')
  expect([keys(), rows]).toEqual([[4], []])
})

test('a drain says what keeps it from running', async () => {
  const { deimos, database, kit } = await onDatabase()
  await expect(kit.drainOutbox()).rejects.toMatchObject({ code: 'MIGRATION_NEEDED' })
  await deimos.migrate()
  await deimosForTest({ database: database.url, kafka: { client: 'memory' } }).start(['db-producer'])
  await expect(kit.drainOutbox()).rejects.toThrow('runs on this database')
  expect(() => testKit(deimosForTest()).useRealOutbox()).toThrow('needs PostgreSQL')
})

test.each(['outbox', 'kafka'])('%s: a poller runs once, and waits for no delay', async (backend) => {
  const { deimos, database, kit } = await onDatabase({ producers: { backend } })
  await database.rows(ITEMS)
  const poller = deimos.poller(items({ schemaBackend: 'json', delayMs: 60_000 }))
  await deimos.migrate()
  await database.rows("INSERT INTO items (id, name) VALUES (1, 'one')")
  expect([await kit.poll(poller), await kit.poll()]).toEqual([1, 0])
  expect(kit.sent('items')).toMatchObject([{ key: '1', payload: 'one' }])
  await expect(kit.poll('itms')).rejects.toThrow('did you mean "items"?')
})

test('a saved entity counts as sent once its transaction commits', async () => {
  const columns = { id: { type: 'int', primary: true }, name: { type: 'text' } }
  const Widget = new orm.EntitySchema({ name: 'widget', columns })
  const { deimos, dataSource, manager } = await appForTest(orm, [Widget])
  const widgets = entityProducer(deimos, Widget, { topic: 'widgets', key: { field: 'id' } })
  const kit = testKit(deimos)
  const failing = dataSource.transaction((tx) => undone(() => tx.save(Widget, { id: 1, name: 'lost' }))())
  await expect(failing).rejects.toThrow('undone')
  await manager.save(Widget, { id: 2, name: 'kept' })
  expect(kit.sent(widgets)).toMatchObject([{ key: 2, payload: { id: 2, name: 'kept' } }])
})
