import { entityPoller } from 'deimos-ts/typeorm'
import { describe, expect, onTestFinished, test, vi } from 'vitest'
import { compacted, runOnce, takeOutbox } from '../../poller/support.js'
import { deimosForTest } from '../../support/deimos.js'
import { appForTest, TYPEORMS } from '../../support/typeorm.js'

describe.each(TYPEORMS)('on TypeORM $version', ({ orm }) => {
  const upper = { from: (text) => text.toUpperCase(), to: (text) => text }
  const Shop = new orm.EntitySchema({
    name: 'Shop',
    columns: { id: { type: 'int', primary: true }, open: { type: 'boolean' } },
  })
  const Price = new orm.EntitySchema({
    name: 'Price',
    columns: {
      id: { type: 'int', primary: true, name: 'price_id' },
      sku: { type: 'text', name: 'Sku Code' },
      label: { type: 'text', default: 'x', transformer: upper },
      syncState: { type: 'text', name: 'sync_state', default: 'new' },
      updatedAt: { type: 'timestamp', name: 'changed', updateDate: true },
      deletedAt: { type: 'timestamp', nullable: true, deleteDate: true },
    },
    relations: { shop: { type: 'many-to-one', target: 'Shop', nullable: true, onDelete: 'CASCADE' } },
  })

  async function app(options, entity = Price, entities = [Shop, Price]) {
    const { deimos, manager, database } = await appForTest(orm, entities)
    const poller = entityPoller(deimos, entity, { topic: 'items', key: 'plain', retries: 0, ...options })
    await deimos.migrate()
    const poll = () => runOnce(deimos).then(() => takeOutbox(database))
    return { manager, database, poller, poll }
  }

  test('R27: time mode follows the update date in any process zone, and a soft delete is a tombstone', async () => {
    vi.stubEnv('TZ', 'America/Los_Angeles')
    onTestFinished(() => void vi.unstubAllEnvs())
    const { manager, poll } = await app({ key: { field: 'id' } })
    await manager.insert(
      Price,
      [1, 2].map((id) => ({ id, sku: `s${id}` })),
    )
    expect(await poll()).toMatchObject([
      ['{"id":1}', { id: 1, sku: 's1', label: 'X' }],
      ['{"id":2}', { id: 2 }],
    ])
    expect(await poll()).toEqual([])
    await manager.update(Price, 2, { sku: 'moved' })
    await manager.softDelete(Price, 1)
    expect(await poll()).toMatchObject([
      ['{"id":2}', { sku: 'moved' }],
      ['{"id":1}', null],
    ])
  })

  test('state mode marks by property names, narrows by where, and parks only the row whose hook throws', async () => {
    const { manager, poller, poll } = await app({
      mode: 'state',
      stateColumn: 'syncState',
      publishedState: 'sent',
      failedState: 'failed',
      where: { sku: orm.Not("it's hidden") },
      relations: ['shop'],
      payload: (_, price) => price.shop.open,
    })
    await manager.insert(Shop, { id: 1, open: true })
    await manager.insert(Price, [
      { id: 1, sku: 'a', shop: { id: 1 } },
      { id: 2, sku: 'no shop' },
      { id: 3, sku: "it's hidden", shop: { id: 1 } },
    ])
    expect(await poll()).toEqual([['1', true]])
    const prices = await manager.find(Price, { order: { id: 'ASC' } })
    expect(prices.map(({ syncState }) => syncState)).toEqual(['sent', 'failed', 'new'])
    expect(await poller.parked()).toMatchObject([{ row: '{"price_id": 2}' }])
  })

  test('changes mode sees bulk updates, raw SQL and cascades, for several producers under a query', async () => {
    const { deimos, manager, database } = await appForTest(orm, [Shop, Price])
    const keyOf = ({ id, sku }) => `${sku}/${id}`
    entityPoller(deimos, Price, {
      name: 'items',
      mode: 'changes',
      query: (prices) => prices.innerJoin('entity.shop', 'shop').where('shop.open = :open', { open: true }),
      producers: [
        { topic: 'items', key: { field: 'sku' }, payload: ({ sku, label }) => ({ sku, label }) },
        { topic: 'labels', key: 'plain', keyOf, keyColumns: ['id', 'sku'], payload: (_, price) => price.label },
      ],
    })
    await deimos.migrate()
    await manager.insert(
      Shop,
      [1, 2, 3].map((id) => ({ id, open: id < 3 })),
    )
    await manager.insert(
      Price,
      [1, 2, 3].map((id) => ({ id, sku: `s${id}`, shop: { id } })),
    )
    await runOnce(deimos)
    await manager.update(Price, { label: 'x' }, { label: 'bulk' })
    await database.rows(`UPDATE price SET "Sku Code" = 'raw' WHERE price_id = 1; DELETE FROM shop WHERE id = 2`)
    await runOnce(deimos)
    const [bySku, labels] = [await takeOutbox(database), await takeOutbox(database, 'labels')]
    expect(bySku).toContainEqual(['{"sku":"s2"}', { sku: 's2', label: 'X' }])
    expect(compacted(bySku)).toEqual({ '{"sku":"raw"}': { sku: 'raw', label: 'BULK' } })
    expect(compacted(labels)).toEqual({ 'raw/1': 'BULK' })
  })

  test.each(['plain', { field: 'sku' }, { schema: 'Key' }])('the key %j is the same in each mode', async (key) => {
    const { deimos, manager, database } = await appForTest(orm, [Shop, Price])
    await manager.insert(Price, { id: 1, sku: 'a' })
    for (const mode of ['time', 'changes']) {
      entityPoller(deimos, Price, { name: mode, topic: 'items', mode, key })
      await runOnce(deimos, mode)
    }
    await manager.delete(Price, 1)
    await runOnce(deimos, 'changes')
    const [first, ...others] = await takeOutbox(database)
    expect(others).toEqual([first, [first[0], null]])
  })

  test('a decorated child entity with a composite key polls only its own rows, and tombstones their keys', async () => {
    // Both versions keep what decorators declare in one global, each in its own form.
    globalThis.typeormMetadataArgsStorage = undefined
    onTestFinished(() => void Reflect.deleteProperty(globalThis, 'typeormMetadataArgsStorage'))
    class Line {}
    class Gift extends Line {}
    class Sale extends Line {}
    orm.PrimaryColumn('bigint')(Line.prototype, 'orderId')
    orm.PrimaryColumn('text')(Line.prototype, 'part')
    orm.TableInheritance({ column: { type: 'text', name: 'kind' } })(Line)
    orm.Entity('lines')(Line)
    for (const child of [Gift, Sale]) orm.ChildEntity()(child)
    const { manager, poll } = await app({ mode: 'changes' }, Gift, [Line, Gift, Sale])
    await manager.insert(Gift, { orderId: '9007199254740993', part: 'a' })
    await manager.insert(Sale, { orderId: '1', part: 'b' })
    const pairs = await poll()
    expect(Object.values(compacted(pairs))).toMatchObject([{ orderId: '9007199254740993', part: 'a' }])
    await manager.delete(Gift, { part: 'a' })
    expect(await poll()).toEqual([[Object.keys(compacted(pairs))[0], null]])
  })
})

test('refuses options that do not fit, and names the fix', async () => {
  const [{ orm }] = TYPEORMS
  const Note = new orm.EntitySchema({ name: 'Note', columns: { id: { type: 'int', primary: true } } })
  expect(() => entityPoller(deimosForTest(), Note, { topic: 'a' })).toThrow(/typeorm\(dataSource\)/)
  const { deimos } = await appForTest(orm, [Note])
  expect(() => entityPoller(deimos, Note, { topic: 'a', where: 'id > 1' })).toThrow(/for SQL, use "query"/)
  const cases = {
    stamp: [{}, /timestampColumn: there is no column "updated_at"/],
    limit: [{ query: (notes) => notes.limit(5) }, /use "batchRows"/],
    where: [{ where: { nope: 1 } }, /"where" gives no usable query.*nope/],
  }
  for (const [topic, [options, message]] of Object.entries(cases)) {
    entityPoller(deimos, Note, { topic, ...options })
    await expect(runOnce(deimos, topic)).rejects.toThrow(message)
  }
})
