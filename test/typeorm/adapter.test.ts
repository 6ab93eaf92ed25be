import { entityProducer, typeorm } from 'deimos-ts/typeorm'
import { describe, expect, test } from 'vitest'
import { deimosForTest } from '../support/deimos.js'
import { dataSourceForTest, TYPEORMS } from '../support/typeorm.js'
import { appsForFile, begin, widgetOf } from './producer/support.js'

const appOf = appsForFile()
const ended = { code: 'TRANSACTION_ENDED' }
const fail = () => Promise.reject(new Error('no'))

describe.each(TYPEORMS)('on TypeORM $version', ({ orm }) => {
  async function shop(options = {}) {
    const app = await appOf(orm, [widgetOf(orm)])
    const payloads = async () => (await app.sent()).map(([, payload]) => payload)
    return { ...app, payloads, events: app.deimos.producer({ topic: 'events', ...options }) }
  }

  test('deimos.transaction hands over an EntityManager, and nests as savepoints', async () => {
    const { deimos, events, payloads, sql } = await shop()
    const write = async (tx, name) => {
      await tx.save('Widget', { name })
      await events.publish(name)
    }
    const result = await deimos.transaction(async (tx) => {
      await write(tx, 'outer')
      await deimos.transaction((inner) => write(inner, 'undone').then(fail)).catch(() => {})
      await tx.transaction((inner) => write(inner, 'undone').then(fail)).catch(() => {})
      await deimos.transaction((inner) => write(inner, 'inner'))
      return tx instanceof orm.EntityManager
    })
    await expect(deimos.transaction((tx) => write(tx, 'undone').then(fail))).rejects.toThrow('no')
    expect(result).toBe(true)
    expect(await payloads()).toEqual(['outer', 'inner'])
    expect(await sql('SELECT name FROM widget ORDER BY id')).toEqual([{ name: 'outer' }, { name: 'inner' }])
  })

  test('a QueryRunner or its manager carries a publish, in each of its transactions', async () => {
    const { dataSource, events, payloads } = await shop()
    const runner = await begin(dataSource)
    await events.publish('undone', { transaction: runner })
    await runner.rollbackTransaction()
    await expect(events.publish('between', { transaction: runner })).rejects.toMatchObject(ended)
    await runner.startTransaction()
    await events.publish('kept', { transaction: runner.manager })
    expect(await payloads()).toEqual([])
    await runner.commitTransaction()
    await runner.release()
    expect(await payloads()).toEqual(['kept'])
  })

  test('a direct publish waits for the commit, not for the release of a savepoint', async () => {
    const seen = []
    const backend = { publish: async (messages) => void seen.push(...messages.map(({ value }) => JSON.parse(value))) }
    const { deimos, manager, events } = await shop({ backend })
    await manager.transaction(async (tx) => {
      await tx.transaction((transaction) => events.publish('released', { transaction }))
      await tx.transaction((transaction) => events.publish('undone', { transaction }).then(fail)).catch(() => {})
      expect(seen).toEqual([])
    })
    await deimos.flush()
    expect(seen).toEqual(['released'])
  })

  test('a publish that outlives its transaction is refused, and one that was not awaited is waited for', async () => {
    const { deimos, manager, events, payloads } = await shop()
    const transaction = await manager.transaction(async (tx) => tx)
    for (const handle of [transaction, transaction.queryRunner, manager]) {
      await expect(events.publish('late', { transaction: handle })).rejects.toMatchObject(ended)
    }
    let resume = () => {}
    const [late] = await deimos.transaction((tx) => {
      void events.publish('unawaited')
      void events.publish('by runner', { transaction: tx.queryRunner })
      const gate = new Promise((resolve) => {
        resume = resolve
      })
      return [gate.then(() => events.publish('late'))]
    })
    resume()
    await expect(late).rejects.toMatchObject(ended)
    expect(await payloads()).toEqual(['unawaited', 'by runner'])
  })

  test('a caught database error does not pass for a commit', async () => {
    const { deimos } = await shop()
    const swallowing = deimos.transaction((tx) => tx.query('SELECT 1 / 0').catch(() => {}))
    await expect(swallowing).rejects.toMatchObject({ code: 'TRANSACTION_ROLLED_BACK' })
  })

  async function uninitialized(options = {}) {
    const Widget = widgetOf(orm)
    const { dataSource, database } = await dataSourceForTest(orm, [Widget], { synchronize: false, ...options })
    await database.rows(
      'CREATE TABLE widget (id serial PRIMARY KEY, name text, note text, stock int, "deletedAt" timestamptz)',
    )
    const deimos = deimosForTest({ database: typeorm(dataSource) })
    entityProducer(deimos, Widget, { topic: 'widgets' })
    const saveAndCount = async () => {
      await deimos.transaction((tx) => tx.save(Widget, { name: 'a' }))
      return (await database.rows('SELECT FROM kafka_messages')).length
    }
    return { deimos, dataSource, saveAndCount }
  }

  test('the app may initialize its DataSource at the same time, and again, and Deimos leaves it open', async () => {
    const { deimos, dataSource, saveAndCount } = await uninitialized()
    await Promise.all([deimos.migrate(), dataSource.initialize(), deimos.start([])])
    expect(await saveAndCount()).toBe(1)
    await dataSource.destroy()
    await dataSource.initialize()
    expect(await saveAndCount()).toBe(2)
    await deimos.stop()
    expect(dataSource.isInitialized).toBe(true)
  })

  test('Deimos initializes a DataSource that the app has not, closes it at a stop, and opens it again', async () => {
    const { deimos, dataSource, saveAndCount } = await uninitialized()
    await Promise.all([deimos.migrate(), deimos.migrate()])
    expect(await saveAndCount()).toBe(1)
    await deimos.stop()
    expect(dataSource.isInitialized).toBe(false)
    expect(await saveAndCount()).toBe(2)
    await deimos.stop()
    expect(dataSource.isInitialized).toBe(false)
  })

  test('a migration that initialize runs may call Deimos', async () => {
    class AddDeimos1700000000000 {
      up = () => app.deimos.migrate()
    }
    const app = await uninitialized({ migrations: [AddDeimos1700000000000], migrationsRun: true })
    await app.deimos.start([])
    expect(await app.saveAndCount()).toBe(1)
  })

  test('a database that is missing is named, without its password', async () => {
    const { dataSource, database } = await dataSourceForTest(orm, [])
    const url = new URL(`${database.url}_missing`)
    url.password ||= 'secret'
    dataSource.setOptions({ url: url.href })
    const error = await deimosForTest({ database: typeorm(dataSource) })
      .transaction(() => {})
      .catch((thrown) => thrown)
    expect(error).toMatchObject({ code: 'DATABASE_DENIED', message: expect.stringContaining(url.host + url.pathname) })
    expect(error.message).not.toContain(`:${url.password}@`)
    expect(() => typeorm({ options: { type: 'mysql' } })).toThrow("type: 'postgres'")
  })
})
