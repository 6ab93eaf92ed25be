import { typeorm } from 'deimos-ts/typeorm'
import pg from 'pg'
import { describe, expect, onTestFinished, test } from 'vitest'
import { internalsOf } from '../../src/internals.js'
import { recorder, refusal, upTo } from '../producers/support.js'
import { deimosForTest } from '../support/deimos.js'
import { proxyForTest } from '../support/proxy.js'
import { databaseForTest } from '../support/services.js'
import { TYPEORMS } from '../support/typeorm.js'

const LIBRARIES = {
  pg(url, options = {}) {
    const pool = new pg.Pool({ connectionString: url, ...options }).on('error', () => {})
    onTestFinished(() => pool.end())
    return pool
  },
  TypeORM: (url, extra = {}) =>
    typeorm(new TYPEORMS[0].orm.DataSource({ type: 'postgres', url, installExtensions: false, extra })),
}

async function app(connect = (url) => url, producers = {}) {
  const database = await databaseForTest()
  await deimosForTest({ database: database.url }).migrate()
  const deimos = deimosForTest({
    database: await connect(database.url),
    producers: { backend: 'outbox', ...producers },
  })
  const stored = async () =>
    (await database.rows('SELECT message FROM kafka_messages ORDER BY id')).map(({ message }) => JSON.parse(message))
  return { database, deimos, stored, producer: deimos.producer({ topic: 'orders' }) }
}

const fail = () => Promise.reject(new Error('undo'))

describe.each(Object.entries(LIBRARIES))('through %s', (_, connect) => {
  test.each([false, true])('a rollback that times out is not committed later (savepoint: %s)', async (nested) => {
    let client
    class Client extends pg.Client {
      constructor(options) {
        super(options)
        client = this
      }
    }
    const { deimos, database, producer, stored } = await app((url) => connect(url, { max: 1, Client }))
    const blocker = await database.pool.connect()
    await blocker.query('SELECT pg_advisory_lock(1)')
    const unblock = () => blocker.query('SELECT pg_advisory_unlock(1)').finally(() => blocker.release())
    const stuck = () =>
      deimos.transaction(async (tx) => {
        await producer.publish('undone')
        // Set only now, so that a slow machine times out no earlier statement.
        client.connectionParameters.query_timeout = 50
        await tx.query('SELECT pg_advisory_xact_lock(1)')
      })
    if (nested) await expect(deimos.transaction(() => stuck().catch(unblock))).rejects.toThrow()
    else await expect(stuck().finally(unblock)).rejects.toThrow('Query read timeout')
    const next = () => deimos.transaction(() => producer.publish('kept'))
    // TypeORM's pool finds the closed connection only by using it.
    await next().catch(next)
    expect(await stored()).toEqual(['kept'])
  })

  test('a commit whose reply is lost says that its outcome is unknown', async () => {
    let proxy
    const { deimos, producer, stored } = await app(async (url) => {
      proxy = await proxyForTest(url)
      return connect(proxy.url)
    })
    proxy.dropReply('COMMIT\0')
    const work = deimos.transaction(() => producer.publish(1))
    await expect(work).rejects.toMatchObject(refusal('DATABASE_UNAVAILABLE', 'not known whether'))
    expect(await stored()).toEqual([1])
  })

  test('a nested transaction that was not awaited ends before the commit', async () => {
    const { deimos, producer, stored } = await app(connect)
    let failure
    await deimos.transaction(async () => {
      const published = new Promise((resolve) => {
        const work = () => producer.publish('undone').then(resolve)
        failure = deimos.transaction((tx) => work().then(() => tx.query('SELECT 1').then(fail))).catch(String)
      })
      await published
    })
    expect([await failure, await stored()]).toEqual(['Error: undo', []])
  })

  test('a savepoint that undoes a publish from outside it fails the whole transaction', async () => {
    const { deimos, producer, stored } = await app(connect)
    const failing = () => deimos.transaction((tx) => tx.query('SELECT 1').then(fail)).catch(() => {})
    const publishes = () => upTo(5).map((value) => producer.publish(value))
    for (const overlap of [() => [failing(), ...publishes()], () => [...publishes(), failing()]]) {
      const work = deimos.transaction(() => Promise.all(overlap()))
      await expect(work).rejects.toMatchObject(refusal('TRANSACTION_ROLLED_BACK', 'Await'))
    }
    expect(await stored()).toEqual([])
    await deimos.transaction(() => Promise.all([failing(), deimos.transaction(() => producer.publish(1)), failing()]))
    expect(await stored()).toEqual([1])
  })
})

test('an interceptor may open a transaction inside that of its publish', async () => {
  const interceptors = [(_, next) => deimos.transaction(next)]
  const { deimos, producer, stored } = await app(undefined, { interceptors })
  await deimos.transaction(() => producer.publish(1))
  expect(await stored()).toEqual([1])
})

test('a stop lets the transactions and statements finish that wait for a connection', async () => {
  const sent = recorder()
  const { deimos, producer } = await app(undefined, { backend: sent })
  const transactions = upTo(25).map((value) => deimos.transaction(() => producer.publish(value)))
  await deimos.stop()
  expect(sent.messages).toHaveLength(25)
  await Promise.all(transactions)

  const { database } = internalsOf(deimos).runtime
  await database.pool()
  const statements = upTo(25).map(() => database.query('SELECT 1'))
  await deimos.stop()
  expect(await Promise.all(statements)).toHaveLength(25)
})

test("a publish from the callback of the app's own COMMIT is refused", async () => {
  const { database, producer } = await app(undefined, { backend: recorder() })
  const client = await database.pool.connect()
  onTestFinished(() => client.release())
  await expect(producer.publish(0, { transaction: client })).rejects.toMatchObject(refusal('TRANSACTION_ENDED'))
  await client.query('BEGIN')
  const late = new Promise((resolve) =>
    client.query('COMMIT', () => resolve(producer.publish(1, { transaction: client }))),
  )
  await expect(late).rejects.toMatchObject(refusal('TRANSACTION_ENDED'))
})

test("our own transaction rolls back when its work fails with another connection's outage", async () => {
  const { deimos, stored } = await app()
  const { database } = internalsOf(deimos).runtime
  const work = database.transaction(async (transaction) => {
    await transaction.query(`INSERT INTO kafka_messages (topic, message) VALUES ('orders', '1')`)
    throw Object.assign(new Error('elsewhere'), { code: 'ECONNRESET' })
  })
  await expect(work).rejects.toThrow('elsewhere')
  await database.transaction(async () => {})
  expect(await stored()).toEqual([])
})

test('bytes are read the same when the server prints them escaped', async () => {
  const { deimos } = await app((url) => LIBRARIES.pg(url, { options: '-c bytea_output=escape' }))
  const bytes = Buffer.from([92, 120, ...upTo(256), 92, 49, 50, 51])
  const [row] = await internalsOf(deimos).runtime.database.query('SELECT $1::bytea AS bytes', [bytes])
  expect(row.bytes).toEqual(bytes)
})

test('a connection string that cannot be read names the fix, and not the password', async () => {
  const failure = await deimosForTest({ database: 'postgres://app:hunter#2@127.0.0.1/shop' })
    .migrate()
    .catch((error) => error)
  expect(failure).toMatchObject(refusal('CONFIG_INVALID', 'Percent-encode'))
  expect([failure.message.includes('hunter'), failure.cause]).toEqual([false, undefined])
})
