import { describe, expect, test } from 'vitest'
import { TYPEORMS } from '../../support/typeorm.js'
import { appsForFile, begin, widgetOf } from './support.js'

const appOf = appsForFile()
const row = (id, name, more = {}) => [`${id}`, { id, name, note: null, stock: 0, ...more }]
const refused = { code: 'WRITE_NOT_PUBLISHABLE' }

describe.each(TYPEORMS)('on TypeORM $version', ({ orm }) => {
  async function shop(options = {}, config = {}, more = {}) {
    const Widget = widgetOf(orm)
    const app = await appOf(orm, [Widget], config, more)
    return { ...app, Widget, widgets: app.produce(Widget, options), repository: app.manager.getRepository(Widget) }
  }

  test('a partial save publishes the whole row, with no false null', async () => {
    const { repository, sent } = await shop()
    await repository.save({ name: 'a', note: 'kept' })
    await repository.save({ id: 1, name: 'b' })
    await repository.save({ id: 1, name: 'b' })
    expect(await sent()).toEqual([row(1, 'a', { note: 'kept' }), row(1, 'b', { note: 'kept' })])
  })

  test('R24: softRemove and remove publish a tombstone with the right key, and recover the row', async () => {
    const { repository, sent } = await shop({ key: { field: 'name' } })
    await repository.save({ name: 'a' })
    await repository.softRemove({ id: 1 })
    await repository.recover({ id: 1 })
    await repository.remove({ id: 1 })
    const key = '{"name":"a"}'
    const live = row(1, 'a')[1]
    expect(await sent()).toEqual([live, null, live, null].map((payload) => [key, payload]))
  })

  test('R25: a rollback publishes nothing, also that of a savepoint', async () => {
    const { deimos, manager, Widget, sent } = await shop()
    const undone = (tx) =>
      tx.transaction(async (inner) => {
        await inner.save(Widget, { id: 1, name: 'undone' })
        await inner.save(Widget, { name: 'undone too' }, { listeners: false })
        throw new Error('no')
      })
    await deimos.transaction(async (tx) => {
      await tx.save(Widget, { name: 'kept' }, { listeners: false })
      await expect(undone(tx)).rejects.toThrow('no')
    })
    await expect(undone(manager)).rejects.toThrow('no')
    expect(await sent()).toEqual([row(1, 'kept')])
  })

  test('R26: 50 parallel saves finish on a pool of 10, and of 1', async () => {
    for (const poolSize of [10, 1]) {
      const payload = (fields, entity) => ({ ...fields, name: entity.name.toUpperCase() })
      const { repository, sent } = await shop({ payload }, {}, { poolSize })
      await Promise.all(Array.from({ length: 50 }, () => repository.save({ name: 'a' })))
      expect((await sent()).map(([, { name }]) => name)).toEqual(Array(50).fill('A'))
    }
  })

  test('saving and removing 1,000 entities takes a few extra statements', async () => {
    const { dataSource, Widget, sent } = await shop()
    const runner = await begin(dataSource)
    let all = 0
    let typeorms = 0
    ;(await runner.connect()).connection.on('commandComplete', () => all++)
    dataSource.subscribers.push({ afterQuery: () => void typeorms++ })
    const saved = await runner.manager.save(
      Widget,
      Array.from({ length: 1000 }, () => ({ name: 'a' })),
    )
    await runner.manager.save(
      Widget,
      saved.map(({ id }) => ({ id, name: 'b' })),
    )
    await runner.manager.remove(Widget, saved)
    expect(all - typeorms).toBeLessThanOrEqual(12)
    await runner.commitTransaction()
    await runner.release()
    const names = (await sent()).map(([, payload]) => payload?.name)
    expect(names).toEqual(['a', 'b', undefined].flatMap((name) => Array(1000).fill(name)))
  })

  test('R23: a write that cannot be published is refused before it runs, and names the ways out', async () => {
    const { deimos, repository, manager, Widget, sql, sent } = await shop()
    await repository.save({ name: 'a' })
    await sent()
    const never = {
      'update by a condition': (m) => m.update(Widget, { name: 'a' }, { name: 'b' }),
      'delete by a condition': (m) => m.delete(Widget, { name: 'a' }),
      'soft delete by a condition': (m) => m.softDelete(Widget, { name: 'a' }),
      'increment by a condition': (m) => m.increment(Widget, { name: 'a' }, 'stock', 1),
      'a key or a condition': (m) =>
        m.createQueryBuilder().update(Widget).set({ name: 'b' }).where('id = :id OR true', { id: 1 }).execute(),
      'no listeners': (m) => m.createQueryBuilder().delete().from(Widget).callListeners(false).execute(),
      'a table name': (m) => m.createQueryBuilder().comment('x').update('widget').set({ name: 'b' }).execute(),
      'a new primary key': (m) => m.update(Widget, 1, { id: 2 }),
      upsert: (m) => m.upsert(Widget, { id: 1, name: 'b' }, ['id']),
      'no reload': (m) => m.save(Widget, { name: 'b' }, { reload: false }),
      clear: (m) => m.clear(Widget),
      'a writing CTE': (m) =>
        m
          .createQueryBuilder(Widget, 'w')
          .addCommonTableExpression(
            m.createQueryBuilder().delete().from(Widget).where('id = 1').returning('id'),
            'gone',
          )
          .getMany(),
    }
    const onlyInTransaction = {
      insert: (m) => m.insert(Widget, { name: 'b' }),
      update: (m) => m.update(Widget, 1, { name: 'b' }),
      delete: (m) => m.delete(Widget, 1),
      restore: (m) => m.restore(Widget, 1),
      save: (m) => m.save(Widget, { name: 'b' }, { transaction: false }),
      quietSave: (m) => m.save(Widget, { name: 'b' }, { transaction: false, listeners: false }),
    }
    const ways = { ...refused, message: expect.stringMatching(/"widgets".*save.*'changes'.*withoutProducers/) }
    for (const [name, write] of Object.entries({ ...never, ...onlyInTransaction })) {
      await expect(write(manager), name).rejects.toMatchObject(ways)
    }
    await deimos.transaction(async (tx) => {
      for (const [name, write] of Object.entries(never)) await expect(write(tx), name).rejects.toMatchObject(ways)
    })
    expect(await sql('SELECT * FROM widget')).toEqual([{ ...row(1, 'a')[1], deletedAt: null }])
    expect(await sent()).toEqual([])
    await deimos.withoutProducers(() => never['update by a condition'](manager))
    await deimos.withoutProducers(['widgets'], () => repository.save({ name: 'b' }))
    expect(await sql('SELECT name FROM widget')).toEqual([{ name: 'b' }, { name: 'b' }])
    expect(await sent()).toEqual([])
  })

  test('R23: in a transaction, a write by primary key publishes whole rows', async () => {
    const { manager, Widget, sent } = await shop()
    await manager.transaction(async (tx) => {
      await tx.insert(Widget, [{ name: 'a' }, { name: 'b' }])
      await tx.update(Widget, [1, 2, 99], { note: 'n' })
      await tx.increment(Widget, { id: 1, name: 'a' }, 'stock', 3)
      await tx.update(Widget, { id: 1, name: 'other' }, { stock: 9 })
      await tx.softDelete(Widget, 2)
      await tx.restore(Widget, 2)
      await tx
        .createQueryBuilder()
        .delete()
        .from(Widget)
        .where('id = ANY(:ids)', { ids: [1] })
        .execute()
    })
    const note = { note: 'n' }
    expect(await sent()).toEqual([
      ...[row(1, 'a'), row(2, 'b'), row(1, 'a', note), row(2, 'b', note), row(1, 'a', { ...note, stock: 3 })],
      ...[['2', null], row(2, 'b', note), ['1', null]],
    ])
  })

  test('save publishes with chunk, with listeners: false, and several at once in one transaction', async () => {
    const { deimos, repository, Widget, sent } = await shop()
    await repository.save([{ name: 'a' }, { name: 'b' }, { name: 'c' }], { chunk: 2 })
    await repository.save([{ id: 1, name: 'd' }, { name: 'e' }], { listeners: false })
    await repository.remove({ id: 2 }, { listeners: false })
    expect(await sent()).toEqual([row(1, 'a'), row(2, 'b'), row(3, 'c'), row(4, 'e'), row(1, 'd'), ['2', null]])
    await deimos.transaction((tx) => Promise.all([1, 3, 4].map((id) => tx.save(Widget, { id, name: 'z' }))))
    expect((await sent()).sort()).toEqual([row(1, 'z'), row(3, 'z'), row(4, 'z')])
  })

  test('a row whose message fails cannot commit, even if the app catches the error', async () => {
    const { manager, repository, Widget, sql } = await shop({}, { kafka: { maxMessageBytes: 2000 } })
    const large = () => ({ name: 'x'.repeat(3000) })
    const tooLarge = { code: 'MESSAGE_TOO_LARGE' }
    await expect(repository.save(large())).rejects.toMatchObject(tooLarge)
    await expect(manager.transaction((tx) => tx.save(Widget, large()).catch(() => {}))).rejects.toMatchObject(tooLarge)
    expect(await sql('SELECT * FROM widget')).toEqual([])
  })

  test('a save that outlives its transaction leaves no row without a message', async () => {
    const { manager, Widget, sql, sent } = await shop()
    for (let ticks = 0; ticks < 40; ticks++) {
      let late = Promise.resolve()
      const ended = manager.transaction(async (tx) => {
        late = tx.save(Widget, { name: 'late' }).catch(() => {})
        for (let tick = 0; tick < ticks >> 1; tick++) await null
        if (ticks % 2) throw new Error('no')
      })
      await ended.catch(() => {})
      await late
    }
    const ids = (await sql('SELECT id FROM widget ORDER BY id')).map(({ id }) => `${id}`)
    expect((await sent()).map(([key]) => key)).toEqual(ids)
  })

  test("the writes of the app's own subscriber are published too", async () => {
    const { dataSource, repository, Widget, sent } = await shop()
    const afterInsert = ({ manager, entity }) => manager.save(Widget, { id: entity.id, note: 'stamped' })
    dataSource.subscribers.unshift({ afterInsert })
    await repository.save({ name: 'a' })
    expect((await sent()).at(-1)).toEqual(row(1, 'a', { note: 'stamped' }))
  })

  test('raw SQL runs, with one warning', async () => {
    const warnings = []
    const logger = { debug() {}, info() {}, error() {}, warn: (_, text) => warnings.push(text) }
    const { manager, sent } = await shop({}, { logger })
    await manager.query(`SELECT 'DELETE FROM "widget"' FROM widget FOR UPDATE OF widget`, [])
    expect(warnings).toEqual([])
    await manager.query(`insert into widget (name) values ($1)`, ['a'])
    await manager.query(`UPDATE "widget" SET "name" = 'b'`)
    expect(warnings).toEqual([expect.stringContaining('Raw SQL writes "widget"')])
    expect(await sent()).toEqual([])
  })

  test('a changed key tombstones the old key, unless another row takes it', async () => {
    const { repository, sent } = await shop({ keyOf: ({ name }) => name })
    await repository.save([{ name: 'a' }, { name: 'b' }])
    await sent()
    await repository.save([
      { id: 1, name: 'b' },
      { id: 2, name: 'c' },
    ])
    expect(await sent()).toEqual([
      ['a', null],
      ['b', row(1, 'b')[1]],
      ['c', row(2, 'c')[1]],
    ])
  })
})
