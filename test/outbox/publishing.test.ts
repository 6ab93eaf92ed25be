import { expect, test } from 'vitest'
import { deimosForTest } from '../support/deimos.js'
import { kafkaProxyForTest, proxyForTest } from '../support/proxy.js'
import { databaseForTest } from '../support/services.js'
import { until } from '../support/until.js'

async function app({ usePool = false, ...config } = {}) {
  const database = await databaseForTest()
  const deimos = deimosForTest({
    database: usePool ? database.pool : database.url,
    producers: { backend: 'outbox' },
    ...config,
  })
  await deimos.migrate()
  const stored = async () =>
    (await database.rows('SELECT message FROM kafka_messages ORDER BY id')).map(({ message }) => JSON.parse(message))
  return { database, deimos, stored, producer: deimos.producer({ topic: 'orders' }) }
}

const fail = () => Promise.reject(new Error('undo'))

test.each([false, true])('a publish joins the enclosing transaction (own pool: %s)', async (usePool) => {
  const { deimos, database, producer, stored } = await app({ usePool })
  const result = await deimos.transaction(async (tx) => {
    await producer.publish(1)
    expect(await stored()).toEqual([])
    return (await tx.query('SELECT count(*)::int FROM kafka_messages')).rows[0].count
  })
  await expect(deimos.transaction(() => producer.publish(2).then(fail))).rejects.toThrow('undo')
  await deimos.stop()
  expect([result, await stored(), database.pool.ended]).toEqual([1, [1], false])
})

test("a publish joins the app's own transaction through the option", async () => {
  const { database, producer, stored } = await app()
  const client = await database.pool.connect()
  for (const [value, end] of [
    [1, 'ROLLBACK'],
    [2, 'COMMIT'],
  ]) {
    await client.query('BEGIN')
    await producer.publish(value, { transaction: client })
    await client.query(end)
  }
  await expect(producer.publish(3, { transaction: client })).rejects.toMatchObject({ code: 'TRANSACTION_ENDED' })
  client.release()
  await expect(producer.publish(4, { transaction: database.pool })).rejects.toMatchObject({ code: 'ARGUMENT_INVALID' })
  expect(await stored()).toEqual([2])
})

test('a nested transaction is a savepoint', async () => {
  const { deimos, producer, stored } = await app()
  await deimos.transaction(async () => {
    await producer.publish(1)
    await expect(deimos.transaction(() => producer.publish(2).then(fail))).rejects.toThrow('undo')
    await deimos.transaction(() => producer.publish(3))
  })
  expect(await stored()).toEqual([1, 3])
})

test('a publish that outlives its transaction is an error, also when the connection is in use again', async () => {
  const { deimos, producer, stored } = await app()
  let resume
  let late
  const handle = await deimos.transaction((tx) => {
    late = new Promise((resolve) => {
      resume = resolve
    }).then(() => producer.publish('late'))
    return tx
  })
  await deimos.transaction(async () => {
    resume()
    await expect(late).rejects.toMatchObject({ code: 'TRANSACTION_ENDED' })
    await expect(producer.publish('stale', { transaction: handle })).rejects.toMatchObject({
      code: 'TRANSACTION_ENDED',
    })
  })
  expect(await stored()).toEqual([])
})

test('a publish that was not awaited still lands before the commit', async () => {
  const { deimos, producer, stored } = await app()
  await deimos.transaction(() => {
    for (const value of [1, 2, 3]) void producer.publish(value)
  })
  expect(await stored()).toEqual([1, 2, 3])
})

test('a transaction whose failed statement was caught does not pass for committed', async () => {
  const { deimos, producer, stored } = await app()
  const work = deimos.transaction((tx) => producer.publish(1).then(() => tx.query('SELECT 1 / 0').catch(() => {})))
  await expect(work).rejects.toMatchObject({ code: 'TRANSACTION_ROLLED_BACK' })
  expect(await stored()).toEqual([])
})

test('publishList is atomic at any length', async () => {
  const { database, producer, stored } = await app()
  const values = Array.from({ length: 25_000 }, (_, at) => at)
  await database.rows(`ALTER TABLE kafka_messages ADD CONSTRAINT refuses CHECK (message <> '"last"')`)
  await expect(producer.publishList([...values, 'last'])).rejects.toThrow('refuses')
  expect(await stored()).toEqual([])
  await producer.publishList(values, { headers: { a: 'b' } })
  expect(await stored()).toEqual(values)
})

test('concurrent publishes with no transaction keep their call order', async () => {
  const { producer, stored } = await app()
  const values = Array.from({ length: 300 }, (_, at) => at)
  const calls = []
  for (const value of values) {
    calls.push(producer.publish(value))
    if (value % 7 === 0) await new Promise(setImmediate)
  }
  await Promise.all(calls)
  expect(await stored()).toEqual(values)
})

test('messages follow commit order when the publish comes before the write', async () => {
  const { deimos, database, producer, stored } = await app()
  await database.rows(`CREATE TABLE thing AS SELECT 'none' AS state`)
  const change = (tx, state) => tx.query('UPDATE thing SET state = $1', [state])
  let overtake
  const overtaken = new Promise((resolve) => {
    overtake = resolve
  }).then(() => deimos.transaction((tx) => change(tx, 'first').then(() => producer.publish('first'))))
  await deimos.transaction(async (tx) => {
    await producer.publishList(['second', 'third'])
    overtake()
    await overtaken
    await change(tx, 'third')
  })
  expect(await stored()).toEqual(['first', 'second', 'third'])
})

test('refuses a publish with no transaction when one is required', async () => {
  const { deimos, producer, stored } = await app({ outbox: { requireTransaction: true } })
  await expect(producer.publish(1)).rejects.toMatchObject({ code: 'TRANSACTION_REQUIRED' })
  await deimos.transaction(() => producer.publish(2))
  expect(await stored()).toEqual([2])
})

test('never contacts Kafka, and refuses an oversize message at publish', async () => {
  const kafka = await kafkaProxyForTest()
  const { deimos, producer, stored } = await app({ kafka: { brokers: kafka.brokers } })
  await expect(producer.publishList([1, 'x'.repeat(1_048_588)])).rejects.toMatchObject({ code: 'MESSAGE_TOO_LARGE' })
  await producer.publish(2)
  await deimos.stop()
  expect([await stored(), kafka.accepted]).toEqual([[2], 0])
})

test('R39: wake-ups are sent outside the transactions, and coalesced', async () => {
  const { database } = await app()
  const proxy = await proxyForTest(database.url)
  const deimos = deimosForTest({ database: proxy.url, producers: { backend: 'outbox' } })
  const producer = deimos.producer({ topic: 'orders' })
  const heard = []
  const listener = await database.pool.connect()
  await listener.on('notification', ({ payload }) => heard.push(payload)).query('LISTEN deimos_outbox')
  const holding = proxy.holdRequest('pg_notify')
  await Promise.all(Array.from({ length: 200 }, (_, at) => deimos.transaction(() => producer.publish(at))))
  ;(await holding).release()
  await deimos.flush()
  await database.rows(`NOTIFY deimos_outbox, 'end'`)
  await until(() => heard.includes('end'))
  listener.release(true)
  expect(heard).toEqual(['orders', 'orders', 'end'])
})
