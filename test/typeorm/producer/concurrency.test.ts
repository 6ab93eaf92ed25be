import fc from 'fast-check'
import { describe, expect, test } from 'vitest'
import { sqlStateOf } from '../../../src/database/database-errors.js'
import { TYPEORMS } from '../../support/typeorm.js'
import { appsForFile, begin, lockWait, widgetOf } from './support.js'

const appOf = appsForFile()
const DEADLOCK_OR_DUPLICATE = ['40P01', '23505']

const step = fc.record({
  kind: fc.constantFrom('rename', 'note', 'quiet', 'increment', 'remove', 'softRemove', 'recover', 'undone'),
  id: fc.integer({ min: 1, max: 5 }),
  value: fc.nat(2),
})
const transaction = fc.record({ steps: fc.array(step, { minLength: 1, maxLength: 3 }), fails: fc.nat(4) })

describe.each(TYPEORMS)('on TypeORM $version', ({ orm }) => {
  const ownIds = { id: { type: 'int', primary: true }, name: { type: 'text', default: 'new' } }

  test('a save that waited for another publishes the columns of both', async () => {
    const Widget = widgetOf(orm)
    const { dataSource, manager, produce, sent, sql } = await appOf(orm, [Widget])
    produce(Widget, { keyOf: ({ name }) => name })
    await manager.save(Widget, { name: 'a' })
    const first = await begin(dataSource)
    await first.manager.save(Widget, { id: 1, name: 'b', note: 'first' })
    const second = manager.save(Widget, { id: 1, name: 'c' })
    await lockWait(sql)
    await first.commitTransaction()
    await Promise.all([second, first.release()])
    expect((await sent()).slice(-2)).toEqual([
      ['b', null],
      ['c', { id: 1, name: 'c', note: 'first', stock: 0 }],
    ])
  })

  test('a delete of a row that appeared after it was looked for cannot commit', async () => {
    const Widget = widgetOf(orm, ownIds)
    const { dataSource, manager, produce, sql } = await appOf(orm, [Widget])
    produce(Widget)
    const runner = await begin(dataSource)
    const client = await runner.connect()
    const query = client.query.bind(client)
    client.query = async (text, values) => {
      if (`${text}`.startsWith('DELETE')) await manager.save(Widget, { id: 1 })
      return query(text, values)
    }
    await expect(runner.manager.delete(Widget, 1)).rejects.toThrow('at the same moment')
    await expect(runner.commitTransaction()).rejects.toMatchObject({ code: 'WRITE_NOT_PUBLISHABLE' })
    await runner.rollbackTransaction()
    client.query = query
    await runner.release()
    expect(await sql('SELECT id FROM widget')).toEqual([{ id: 1 }])
  })

  test("under random concurrent writes and rollbacks, each key's last message equals its row", async () => {
    const Widget = widgetOf(orm, ownIds)
    const { deimos, manager, produce, sent, sql } = await appOf(
      orm,
      [Widget],
      {},
      { session: '-c deadlock_timeout=20ms' },
    )
    const keyOf = ({ id, name }) => `${id} ${name}`
    const widgets = produce(Widget, { keyOf })
    const undone = new Error('undone')
    const writes = {
      rename: (tx, id, value) => tx.save(Widget, { id, name: `n${value}` }),
      note: (tx, id, value) => tx.save(Widget, { id, note: `${value}` }),
      quiet: (tx, id, value) => tx.save(Widget, { id, stock: value }, { listeners: false }),
      increment: (tx, id) => tx.increment(Widget, { id }, 'stock', 1),
      remove: (tx, id) => tx.remove(Widget, { id }),
      softRemove: (tx, id) => tx.softRemove(Widget, { id }),
      recover: (tx, id) => tx.recover(Widget, { id }),
      undone: (tx, id) =>
        tx
          .transaction((inner) => inner.save(Widget, { id, name: 'undone' }).then(() => Promise.reject(undone)))
          .catch(expected),
    }
    function expected(error) {
      if (error === undone || DEADLOCK_OR_DUPLICATE.includes(sqlStateOf(error))) return
      if (!error.message.includes('at the same moment')) throw error
    }
    const topic = new Map()
    let count = 0
    for (const round of fc.sample(fc.array(transaction, { minLength: 8, maxLength: 8 }), { seed: 6, numRuns: 12 })) {
      const running = round.map(({ steps, fails }, at) =>
        (at % 2 ? deimos : manager).transaction(async (tx) => {
          for (const { kind, id, value } of steps) await writes[kind](tx, id, value)
          if (fails === 1) throw undone
        }),
      )
      await Promise.all([
        ...running.map((each) => each.catch(expected)),
        count % 2 && widgets.backfill({ batchRows: 2 }),
      ])
      for (const [key, payload] of await sent()) {
        expect(key).not.toContain('undone')
        if (payload) topic.set(key, payload)
        else topic.delete(key)
        count++
      }
      const rows = await sql('SELECT id, name, note, stock FROM widget WHERE "deletedAt" IS NULL')
      expect(topic).toEqual(new Map(rows.map((row) => [keyOf(row), row])))
    }
    expect(count).toBeGreaterThan(20)
  })
})
