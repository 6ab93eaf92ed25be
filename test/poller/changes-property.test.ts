import fc from 'fast-check'
import { expect, test } from 'vitest'
import { createTopic, readTopic } from '../support/topics.js'
import { until } from '../support/until.js'
import { compacted, pairOf, pollingForTest, statusOf } from './support.js'

const TABLES = `
  CREATE TABLE shops (id int PRIMARY KEY);
  CREATE TABLE items (
    id int PRIMARY KEY, sku text NOT NULL UNIQUE, n int NOT NULL DEFAULT 0,
    shop int NOT NULL REFERENCES shops ON DELETE CASCADE ON UPDATE CASCADE
  );
  DO $$ BEGIN EXECUTE format('ALTER DATABASE %I SET deadlock_timeout = 20', current_database()); END $$`
/** Duplicate keys, missing shops and deadlocks, which the writers run into and roll back. */
const CONFLICTS = ['23505', '23503', '40P01']

const id = fc.integer({ min: 1, max: 30 })
const shop = fc.integer({ min: 1, max: 4 })
const sqlOf = (weight, parts, write) => ({ weight, arbitrary: fc.tuple(...parts).map((each) => write(...each)) })
const statement = fc.oneof(
  sqlOf(
    8,
    [id, shop],
    (from, at) => `INSERT INTO shops VALUES (${at}) ON CONFLICT DO NOTHING;
      INSERT INTO items SELECT i, 's' || i, 0, ${at} FROM generate_series(${from}, ${from + 4}) i ON CONFLICT DO NOTHING`,
  ),
  sqlOf(6, [shop], (every) => `UPDATE items SET n = n + 1 WHERE id % ${every} = 0`),
  sqlOf(4, [id, id], (row, sku) => `UPDATE items SET sku = 's${sku}' WHERE id = ${row}`),
  sqlOf(3, [id, id], (row, to) => `UPDATE items SET id = ${to} WHERE id = ${row}`),
  sqlOf(3, [id], (row) => `DELETE FROM items WHERE id = ${row}`),
  sqlOf(1, [shop], (at) => `DELETE FROM shops WHERE id = ${at}`),
  sqlOf(2, [shop, shop], (at, to) => `UPDATE shops SET id = ${to} WHERE id = ${at}`),
  sqlOf(1, [], () => 'SAVEPOINT undone; DELETE FROM shops; ROLLBACK TO undone'),
)
const transaction = fc.record({
  statements: fc.array(statement, { minLength: 1, maxLength: 3 }),
  end: fc.constantFrom('COMMIT', 'COMMIT', 'COMMIT', 'ROLLBACK'),
})
const writers = fc.array(fc.array(transaction, { minLength: 15, maxLength: 25 }), { minLength: 4, maxLength: 4 })

async function write(pool, transactions) {
  const client = await pool.connect()
  for (const { statements, end } of transactions) {
    try {
      for (const sql of ['BEGIN', ...statements, end]) await client.query(sql)
    } catch (error) {
      await client.query('ROLLBACK')
      expect(CONFLICTS).toContain(error.code)
    }
  }
  client.release()
}

test("after random concurrent raw SQL, cascades and rollbacks, each key's last message equals its row", async () => {
  const { deimos, instance, database, sql } = await pollingForTest(TABLES)
  const [byId, bySku] = await Promise.all([createTopic(), createTopic()])
  const producers = [
    { topic: byId, key: 'plain', backend: 'outbox' },
    { topic: bySku, key: 'plain', keyColumns: ['sku'], backend: 'kafka' },
  ]
  const options = { name: 'items', table: 'items', mode: 'changes', where: 'n % 5 <> 4', producers }
  const both = [deimos, instance()]
  for (const each of both) each.poller({ ...options, batchRows: 40, runEveryMs: 5 })
  await deimos.migrate()
  await Promise.all(both.map((each) => each.start()))

  let seen = 0
  const property = fc.asyncProperty(writers, async (lists) => {
    await Promise.all(lists.map((transactions) => write(database.pool, transactions)))
    seen += (await sql('SELECT FROM items')).length
    await until(async () => (await statusOf(deimos)).pending === 0)
    await until(async () => (await sql('SELECT FROM kafka_messages')).length === 0)
    const rows = await sql(`SELECT * FROM items WHERE ${options.where}`)
    for (const [topic, key] of Object.entries({ [byId]: 'id', [bySku]: 'sku' })) {
      const table = Object.fromEntries(rows.map((row) => [row[key], row]))
      await until(async () => expect(compacted((await readTopic(topic)).map(pairOf))).toEqual(table), 10_000)
    }
  })
  await fc.assert(property, { seed: 20_240_611, numRuns: 4, endOnFailure: true })
  expect(await statusOf(deimos)).toMatchObject({ parked: 0 })
  expect(seen).toBeGreaterThan(0)
})
