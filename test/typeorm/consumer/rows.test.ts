import { entityProducer } from 'deimos-ts/typeorm'
import { describe, expect, onTestFinished, test } from 'vitest'
import { TYPEORMS } from '../../support/typeorm.js'
import { copyForTest, id, optional } from './support.js'

const item = { name: 'item', columns: { id, name: { type: 'text' }, note: { type: 'text', default: 'none' } } }
const CASES = TYPEORMS.flatMap((each) => ['batch', 'save'].map((mode) => ({ ...each, mode })))

describe.each(CASES)('in $mode mode on TypeORM $version', ({ orm, mode }) => {
  test('R30: the last message of a key wins, and absent columns are left alone', async () => {
    const { declare, rows } = await copyForTest(orm, [item])
    const { deliver } = declare('item', { mode })
    await deliver(
      [1, { name: 'a', note: 'x', extra: 1 }],
      [2, { id: 2, name: 'b' }],
      [1, { name: 'c' }],
      [3, { name: 'd' }],
    )
    await deliver([2, { note: 'y' }], [3, null], [4, null])
    expect(await rows('TABLE item ORDER BY id')).toEqual([
      [1, 'c', 'x'],
      [2, 'b', 'y'],
    ])
    await deliver([1, null], [1, { name: 'again' }], [2, { name: 'z' }], [2, null])
    expect(await rows('TABLE item')).toEqual([[1, 'again', 'none']])
  })

  test('R32: updates and deletes find the row by the fields of the key, with no unique index', async () => {
    const columns = { id: { ...id, generated: true }, sku: { type: 'text' }, price: optional('int') }
    const { declare, rows } = await copyForTest(orm, [{ name: 'product', columns }])
    const { deliver } = declare('product', { mode, key: { field: 'sku' } })
    await deliver(['a', { sku: 'a', price: 1 }], ['b', { sku: 'b', price: 2 }])
    await deliver(['b', { sku: 'b', price: 3 }], ['a', null])
    expect(await rows('TABLE product')).toEqual([[2, 'b', 3]])
    await declare('product', { mode }).deliver([70, { sku: 'c' }])
    expect(await rows(`SELECT id FROM product WHERE sku = 'c'`)).toEqual([[70]])
  })

  test('soft-deletes, brings back, and keeps the dates and the version', async () => {
    const columns = {
      ...item.columns,
      version: { type: 'int', version: true },
      createdAt: { type: 'timestamptz', createDate: true },
      updatedAt: { type: 'timestamptz', updateDate: true },
      deletedAt: { ...optional('timestamptz'), deleteDate: true },
    }
    const { declare, rows } = await copyForTest(orm, [{ name: 'item', columns }])
    const { deliver } = declare('item', { mode })
    const state = () => rows('SELECT name, version, "updatedAt" > "createdAt", "deletedAt" IS NOT NULL FROM item')
    await deliver([1, { name: 'a' }])
    await deliver([1, { name: 'a' }])
    expect(await state()).toEqual([['a', 1, false, false]])
    await deliver([1, { name: 'b' }], [1, null])
    await deliver([1, null])
    expect(await state()).toEqual([['b', 3, true, true]])
    await deliver([1, { note: 'back' }])
    expect(await state()).toEqual([['b', 4, true, false]])
    await deliver([1, { version: 9, createdAt: '2020-01-02T00:00:00Z', updatedAt: '2020-01-01T00:00:00Z' }])
    expect(await state()).toEqual([['b', 9, false, false]])
    await declare('item', { mode, softDelete: false }).deliver([1, null])
    expect(await state()).toEqual([])
  })

  test('takes composite keys, renamed and embedded columns, transformers and columns that the entity lacks', async () => {
    const address = new orm.EntitySchema({
      name: 'address',
      columns: { city: optional('text'), zip: optional('text') },
    })
    const columns = {
      shop: { type: 'text', primary: true, name: 'Shop id' },
      day: { type: 'date', primary: true },
      euros: { type: 'int', name: 'cents', transformer: { to: (euros) => euros * 100, from: (cents) => cents / 100 } },
    }
    const { declare, rows, database } = await copyForTest(orm, [
      { name: 'sale', columns, embeddeds: { at: { schema: address } } },
    ])
    await database.rows('ALTER TABLE sale ADD twice int GENERATED ALWAYS AS (cents * 2) STORED')
    const all = () => rows('SELECT "Shop id", day::text, cents, "atCity", "atZip" FROM sale')
    const { deliver } = declare('sale', { mode, key: { schema: 'Key' } })
    const key = { shop: `it's "{a},\\`, day: '2024-02-29' }
    await deliver([key, { euros: 1.5, at: { city: 'Oslo', zip: '1' } }], [{ ...key, shop: 'b' }, { euros: 1 }])
    await deliver([key, { at: { zip: '2' } }])
    await declare('sale', { mode, key: 'plain' }).deliver(['["b","2024-02-29"]', null])
    expect(await all()).toEqual([[key.shop, '2024-02-29', 150, 'Oslo', '2']])
    await deliver([key, { at: null }])
    expect(await all()).toEqual([[key.shop, '2024-02-29', 150, null, null]])
  })

  test('a copy with an entity producer of its own publishes what is written', async () => {
    const { deimos, declare, rows } = await copyForTest(orm, [item])
    entityProducer(deimos, 'item', { topic: 'onward' })
    const { deliver } = declare('item', { mode })
    await deliver([1, { name: 'a' }], [2, { name: 'b' }])
    await deliver([1, { note: 'x' }], [2, null])
    const sent = await rows(
      `SELECT encode(key, 'escape'), encode(message, 'escape')::json FROM kafka_messages ORDER BY 1, id`,
    )
    expect(sent).toEqual([
      ['1', { id: 1, name: 'a', note: 'none' }],
      ['1', { id: 1, name: 'a', note: 'x' }],
      ['2', { id: 2, name: 'b', note: 'none' }],
      ['2', null],
    ])
  })
})

describe.each(TYPEORMS)('on TypeORM $version', ({ orm }) => {
  test('listeners of a decorated child entity fire in save mode only, and its siblings are left alone', async () => {
    // Both versions keep what decorators declare in one global, each in its own form.
    globalThis.typeormMetadataArgsStorage = undefined
    onTestFinished(() => void Reflect.deleteProperty(globalThis, 'typeormMetadataArgsStorage'))
    const calls = []
    class Pet {}
    class Cat extends Pet {}
    class Dog extends Pet {}
    for (const event of ['BeforeInsert', 'BeforeUpdate', 'AfterRemove']) {
      Cat.prototype[event] = function () {
        calls.push([event, this.petName, this.born])
        this.petName += '!'
      }
      orm[event]()(Cat.prototype, event)
    }
    orm.PrimaryGeneratedColumn()(Pet.prototype, 'id')
    orm.Column('text', { name: 'pet_name' })(Pet.prototype, 'petName')
    orm.Column('timestamptz', { nullable: true })(Pet.prototype, 'born')
    orm.TableInheritance({ column: { type: 'text', name: 'kind' } })(Pet)
    orm.Entity('pets')(Pet)
    for (const child of [Cat, Dog]) orm.ChildEntity()(child)
    const { declare, rows } = await copyForTest(orm, [Pet, Cat, Dog])
    const born = new Date(5)
    await declare(Dog).deliver([1, { pet_name: 'rex' }])
    await declare(Cat).deliver([2, { petName: 'bulk' }], [1, null])
    await declare(Cat, { mode: 'save' }).deliver([7, { petName: 'a', born }], [7, { petName: 'b' }], [2, null])
    expect(calls).toEqual([
      ['BeforeInsert', 'a', born],
      ['BeforeUpdate', 'b', born],
      ['AfterRemove', 'bulk', null],
    ])
    expect(await rows('SELECT id, kind, pet_name FROM pets ORDER BY id')).toEqual([
      [1, 'Dog', 'rex'],
      [7, 'Cat', 'b!'],
    ])
    await declare(Pet).deliver([8, { petName: 'c', kind: 'Cat' }])
    await declare(Pet, { mode: 'save' }).deliver([9, { petName: 'd', kind: 'Dog' }])
    expect(await rows('SELECT kind FROM pets WHERE id > 7 ORDER BY id')).toEqual([['Cat'], ['Dog']])
  })
})
