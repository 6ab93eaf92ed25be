import { describe, expect, test } from 'vitest'
import { TYPEORMS } from '../../support/typeorm.js'
import { copyForTest, id, optional } from './support.js'

const serial = { ...id, generated: true }
const many = (target, inverseSide) => ({ type: 'one-to-many', target, inverseSide })
const one = (target, more = {}) => ({ type: 'many-to-one', target, ...more })
const SHOP = [
  {
    name: 'cart',
    columns: { id: serial, code: { type: 'text', unique: true } },
    relations: {
      lines: many('line', 'cart'),
      buyer: one('buyer'),
      tags: { type: 'many-to-many', target: 'tag', joinTable: { name: 'tagged' } },
    },
  },
  {
    name: 'line',
    columns: { id: serial, sku: { type: 'text' }, n: optional('int') },
    relations: { cart: one('cart'), taxes: many('tax', 'line') },
  },
  { name: 'tax', columns: { id: serial, rate: { type: 'int' } }, relations: { line: one('line') } },
  { name: 'buyer', columns: { id, name: optional('text') } },
  { name: 'tag', columns: { name: { type: 'text', primary: true } } },
]
const CASES = TYPEORMS.flatMap((each) => ['batch', 'save'].map((mode) => ({ ...each, mode })))

describe.each(CASES)('in $mode mode on TypeORM $version', ({ orm, mode }) => {
  test('saves or replaces children, parents and many-to-many links', async () => {
    const { declare, rows } = await copyForTest(orm, SHOP)
    const carts = (relations) => declare('cart', { mode, key: { field: 'code' }, relations }).deliver
    const lines = () => rows('SELECT code, sku, n FROM line LEFT JOIN cart ON cart.id = "cartId" ORDER BY 1, 2')
    const tags = () => rows('SELECT code, "tagName" FROM tagged JOIN cart ON id = "cartId" ORDER BY 1, 2')
    const buyers = () => rows('SELECT code, name FROM cart LEFT JOIN buyer ON buyer.id = "buyerId" ORDER BY 1')
    const replace = carts(['lines.taxes', 'buyer', 'tags'])
    const buyer = { id: 1, name: 'B' }
    await replace(
      ['b', { lines: [{ sku: 'x', taxes: [{ rate: 7 }] }, { sku: 'y' }], buyer, tags: ['new', { name: 'big' }] }],
      ['a', { lines: [{ id: 50, sku: 'z', n: 1 }], buyer, tags: ['new'] }],
    )
    expect(await lines()).toEqual([
      ['a', 'z', 1],
      ['b', 'x', null],
      ['b', 'y', null],
    ])
    expect(await rows('SELECT sku, rate FROM tax JOIN line ON line.id = "lineId"')).toEqual([['x', 7]])
    expect(await buyers()).toEqual([
      ['a', 'B'],
      ['b', 'B'],
    ])

    await replace(['b', { lines: [], tags: ['big'], buyer: null }], ['a', { lines: [{ id: 50, n: 2 }, { sku: 'w' }] }])
    expect(await lines()).toEqual([
      ['a', 'w', null],
      ['a', 'z', 2],
    ])
    expect(await tags()).toEqual([
      ['a', 'new'],
      ['b', 'big'],
    ])
    expect(await buyers()).toEqual([
      ['a', 'B'],
      ['b', null],
    ])

    const add = carts({ lines: { replace: false, findBy: ['sku'] } })
    await add(
      ['a', { lines: [{ sku: 'w', n: 5 }] }],
      ['a', { lines: [{ sku: 'v' }] }],
      ['b', { lines: [{ sku: 'w' }], buyer: { id: 1, name: 'not written' } }],
    )
    expect(await lines()).toEqual([
      ['a', 'v', null],
      ['a', 'w', 5],
      ['a', 'z', 2],
      ['b', 'w', null],
    ])
    expect(await buyers()).toEqual([
      ['a', 'B'],
      ['b', 'B'],
    ])

    await replace(['a', null], ['b', { lines: [] }])
    expect([await lines(), await tags()]).toEqual([[], [['b', 'big']]])
    await expect(replace(['b', { lines: {} }])).rejects.toThrow('cart.lines takes a list')
  })
})

test('a delete cascades in its turn through a table that refers to itself', async () => {
  const node = { name: 'node', columns: { id }, relations: { parent: one('node', { onDelete: 'CASCADE' }) } }
  const { declare, rows } = await copyForTest(TYPEORMS[0].orm, [node])
  const { deliver } = declare('node')
  await deliver([1, {}], [2, {}], [3, { parent: 1 }], [4, { parent: 3 }], [5, { parentId: 1 }])
  await deliver([3, { parent: 2 }], [1, null], [1, {}], [6, { parent: 1 }], [1, { parent: 2 }])
  expect(await rows('TABLE node ORDER BY id')).toEqual([
    [1, 2],
    [2, null],
    [3, 2],
    [4, 3],
    [6, 1],
  ])
})

test('replaces or removes the child of a one-to-one relation, and refuses an unknown option', async () => {
  const toOne = (target, inverseSide, more) => ({ type: 'one-to-one', target, inverseSide, ...more })
  const { declare, rows } = await copyForTest(TYPEORMS[0].orm, [
    { name: 'person', columns: { id }, relations: { card: toOne('card', 'person') } },
    { name: 'card', columns: { id }, relations: { person: toOne('person', 'card', { joinColumn: true }) } },
  ])
  const { deliver } = declare('person', { relations: ['card'] })
  await deliver([1, { card: { id: 10 } }], [2, { card: { id: 20 } }])
  await deliver([1, { card: { id: 11 } }], [2, { card: null }])
  expect(await rows('TABLE card')).toEqual([[11, 1]])
  expect(() => declare('person', { relations: { card: { replaces: true } } })).toThrow('did you mean "replace"')
})
