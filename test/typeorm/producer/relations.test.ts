import { describe, expect, test } from 'vitest'
import { TYPEORMS } from '../../support/typeorm.js'
import { appsForFile, begin, id, lockWait } from './support.js'

const appOf = appsForFile()
const text = { type: 'text' }
const refused = { code: 'WRITE_NOT_PUBLISHABLE' }

describe.each(TYPEORMS)('on TypeORM $version', ({ orm }) => {
  async function shop(order = {}) {
    const Cart = new orm.EntitySchema({
      name: 'Cart',
      columns: { id, name: text },
      relations: {
        lines: { type: 'one-to-many', target: 'Line', inverseSide: 'cart', cascade: true },
        tags: { type: 'many-to-many', target: 'Tag', joinTable: true },
      },
    })
    const Line = new orm.EntitySchema({
      name: 'Line',
      columns: { id, name: text },
      relations: {
        cart: { type: 'many-to-one', target: 'Cart', inverseSide: 'lines', onDelete: 'CASCADE', ...order },
        tag: {
          type: 'many-to-one',
          target: 'Tag',
          onDelete: 'SET NULL',
          onUpdate: 'CASCADE',
          joinColumn: { name: 'tagName', referencedColumnName: 'name' },
        },
      },
    })
    const Tag = new orm.EntitySchema({ name: 'Tag', columns: { id, name: { ...text, unique: true } } })
    return { ...(await appOf(orm, [Cart, Line, Tag])), Cart, Line, Tag }
  }
  const line = (id, name, cartId, tagName = null) => [`${id}`, { id, name, cartId, tagName }]

  test('children that a save inserts, adopts or orphans are published', async () => {
    const { manager, produce, sent, Cart, Line } = await shop()
    produce(Line)
    await manager.save(Cart, { name: 'c', lines: [{ name: 'a' }] })
    await manager.save(Line, { name: 'b' })
    expect(await sent()).toEqual([line(1, 'a', 1), line(2, 'b', null)])
    await manager.save(Cart, { id: 1, lines: [{ id: 2 }] })
    expect((await sent()).sort()).toEqual([line(1, 'a', null), line(2, 'b', 1)])
  })

  test('an orphan that TypeORM deletes gets a tombstone', async () => {
    const { manager, produce, sent, Cart, Line } = await shop({ orphanedRowAction: 'delete' })
    produce(Line)
    await manager.save(Cart, { name: 'c', lines: [{ name: 'a' }] })
    await manager.save(Cart, { id: 1, lines: [] })
    expect(await sent()).toEqual([line(1, 'a', 1), ['1', null]])
  })

  test("the database's cascades are published, or their cause is refused", async () => {
    const { manager, produce, sent, sql, Cart, Line, Tag } = await shop()
    produce(Line)
    const tag = await manager.save(Tag, { name: 'red' })
    await manager.save(Cart, { name: 'c', lines: [{ name: 'a', tag }] })
    await expect(manager.delete(Cart, 1)).rejects.toMatchObject(refused)
    await expect(manager.update(Tag, { name: 'red' }, { name: 'x' })).rejects.toMatchObject(refused)
    await expect(manager.query('TRUNCATE TABLE "cart" CASCADE')).rejects.toMatchObject(refused)
    await manager.update(Cart, { name: 'c' }, { name: 'no line changes' })
    await manager.save(Tag, { id: 1, name: 'blue' })
    await manager.remove(Tag, { id: 1 })
    await manager.remove(Cart, { id: 1 })
    expect(await sent()).toEqual([line(1, 'a', 1, 'red'), line(1, 'a', 1, 'blue'), line(1, 'a', 1), ['1', null]])
    expect(await sql('SELECT * FROM line')).toEqual([])
  })

  test('a save without a transaction is refused before any of its cascade runs', async () => {
    const { manager, produce, sql, Cart, Line } = await shop()
    produce(Line)
    const saving = manager.save(Cart, { name: 'c', lines: [{ name: 'a' }] }, { transaction: false })
    await expect(saving).rejects.toMatchObject(refused)
    expect(await sql('SELECT * FROM cart')).toEqual([])
  })

  test('the relation query builder publishes in a transaction, and is refused outside one', async () => {
    const { manager, produce, sent, Cart, Line } = await shop()
    produce(Line)
    await manager.save(Cart, { name: 'c' })
    await manager.save(Line, { name: 'a' })
    const lines = (m) => m.createQueryBuilder().relation(Cart, 'lines').of(1)
    await expect(lines(manager).add(1)).rejects.toMatchObject(refused)
    await manager.transaction(async (tx) => {
      await lines(tx).add(1)
      await lines(tx).remove(1)
    })
    expect(await sent()).toEqual([line(1, 'a', null), line(1, 'a', 1), line(1, 'a', null)])
  })

  test('a change to a listed relation publishes the entity that holds it, once', async () => {
    const { manager, produce, sent, Cart, Line, Tag } = await shop()
    produce(Cart, { relations: ['lines.tag', 'tags'] })
    const carts = async () =>
      (await sent()).map(([key, { lines, tags }]) =>
        [key, ...lines.map((each) => each.name + (each.tag?.name ?? '')), ...tags.map(({ name }) => `#${name}`)].join(
          ' ',
        ),
      )
    const [red, big] = await manager.save(Tag, [{ name: 'red' }, { name: 'big' }])
    await manager.save(Cart, [{ name: 'c', lines: [{ name: 'a', tag: red }], tags: [big] }, { name: 'd' }])
    expect(await carts()).toEqual(['1 ared #big', '2'])
    await manager.save(Cart, { id: 1, lines: [{ id: 1, name: 'b' }] })
    await manager.save(Tag, { id: 1, name: 'blue' })
    await manager.save(Cart, { id: 1, tags: [red] })
    await manager.save(Line, { name: 'e', cart: { id: 2 } })
    await manager.save(Line, { id: 1, cart: { id: 2 } })
    await manager.remove(Line, { id: 2 })
    await manager.remove(Tag, { id: 1 })
    expect((await carts()).join(', ')).toMatch(
      /^1 bred #big, 1 bblue #big, 1 bblue #blue, 2 e, 1 #blue, 2 bblue e, 2 bblue, (1, 2 b|2 b, 1)$/,
    )
    await expect(manager.delete(Line, { name: 'b' })).rejects.toMatchObject(refused)
  })

  test('a relation that is not watched is read, and its table is free to write', async () => {
    const { manager, produce, sent, Cart, Line } = await shop()
    const payload = ({ name }, cart) => ({ name, count: cart.lines.length })
    produce(Cart, { relations: ['lines'], watch: ['name'], payload })
    await manager.save(Cart, { name: 'c', lines: [{ name: 'a' }, { name: 'b' }] })
    await manager.delete(Line, { name: 'a' })
    await manager.save(Cart, { id: 1, name: 'd' })
    expect(await sent()).toEqual([
      ['1', { name: 'c', count: 2 }],
      ['1', { name: 'd', count: 1 }],
    ])
  })

  test('rows that refer to each other in a circle are published, and so is their cascade', async () => {
    const next = { type: 'many-to-one', target: 'Link', onDelete: 'CASCADE' }
    const Link = new orm.EntitySchema({ name: 'Link', columns: { id, name: text }, relations: { next } })
    const { manager, produce, sent } = await appOf(orm, [Link])
    produce(Link)
    await manager.save(Link, [{ name: 'a' }, { name: 'b' }])
    await manager.save(Link, [
      { id: 1, next: { id: 2 } },
      { id: 2, next: { id: 1 } },
    ])
    await manager.remove(Link, { id: 1 })
    expect((await sent()).map(([key, link]) => `${key} ${link?.nextId}`)).toEqual([
      '1 null',
      '2 null',
      '1 2',
      '2 1',
      '1 undefined',
      '2 undefined',
    ])
  })

  test('two transactions that each add a child end with a message that has both', async () => {
    const { dataSource, manager, produce, sent, sql, Cart, Line } = await shop()
    produce(Cart, { relations: ['lines'] })
    await manager.save(Cart, { name: 'c' })
    const first = await begin(dataSource)
    await first.manager.save(Line, { name: 'a', cart: { id: 1 } })
    const second = manager.save(Line, { name: 'b', cart: { id: 1 } })
    await lockWait(sql)
    await first.commitTransaction()
    await Promise.all([second, first.release()])
    expect((await sent()).map(([, { lines }]) => lines.length)).toEqual([0, 1, 2])
  })
})
