import { describe, expect, test } from 'vitest'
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
})
