import { expect, test } from 'vitest'
import { outboxStatus } from '../../src/outbox/sql/outbox-status.js'
import { outboxForTest } from '../outbox/support.js'

test('reading the outbox gauges visits no more rows when the backlog triples', async () => {
  const { database } = await outboxForTest()
  const client = await database.pool.connect()
  const query = async (text, values?) => (await client.query(text, values)).rows
  const visited = async () => {
    const [{ rows }] = await query(`SELECT sum(pg_stat_get_xact_tuples_returned(oid))::int AS rows FROM pg_class
      WHERE relname LIKE 'kafka_messages%'`)
    return rows
  }
  const costAfterAdding = async (rows) => {
    await query(`INSERT INTO kafka_messages (topic) SELECT 't' || n % 2 FROM generate_series(1, ${rows}) AS n; ANALYZE`)
    await query('BEGIN')
    const before = await visited()
    const status = await outboxStatus({ query })
    const cost = (await visited()) - before
    await query('COMMIT')
    return { cost, pending: status.reduce((sum, { pending }) => sum + pending, 0) }
  }
  const [small, large] = [await costAfterAdding(300_000), await costAfterAdding(600_000)]
  client.release()
  expect(large.pending / 900_000).toBeCloseTo(1, 2)
  expect(small.cost).toBeGreaterThan(0)
  expect(large.cost).toBeLessThanOrEqual(small.cost * 1.01)
})
