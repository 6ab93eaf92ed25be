import { expect, test } from 'vitest'
import { until } from '../support/until.js'
import { ITEMS, items, pollingForTest, runOnce, statusOf } from './support.js'

const ROWS = 50_000

test('a poll of a large table reads only the rows that are due', async () => {
  const { deimos, instance, database, sql } = await pollingForTest(ITEMS)
  const stats = `SELECT seq_tup_read + idx_tup_fetch AS read FROM pg_stat_user_tables WHERE relname = 'items'`
  /** A session reports its counts when it ends. */
  const rowsRead = async () => {
    const ours = `SELECT FROM pg_stat_activity WHERE datname = $1 AND application_name = 'deimos'`
    await until(async () => (await sql(ours, [database.name])).length === 0)
    await sql('SELECT pg_stat_force_next_flush()')
    return Number((await sql(stats))[0].read)
  }
  await deimos.stop()
  await sql(
    `INSERT INTO items SELECT n, 'x', 'sent', '2020-01-01' FROM generate_series(1, ${ROWS}) AS n; ANALYZE items`,
  )
  const modes = [
    { name: 'time', startFrom: 'now' },
    { name: 'changes', mode: 'changes', startFrom: 'now' },
    { name: 'state', mode: 'state', stateColumn: 'state', pendingState: 'new', publishedState: 'sent' },
  ]
  const app = instance()
  for (const mode of modes) app.poller(items(mode))
  for (const { name } of modes) await runOnce(app, name)
  await sql(`UPDATE items SET state = 'new', updated_at = now() WHERE id <= 20`)
  await app.stop()
  const before = await rowsRead()
  for (const { name } of modes) expect(await runOnce(app, name)).toBe(20)
  await app.stop()
  const read = (await rowsRead()) - before
  expect(read).toBeGreaterThanOrEqual(60)
  expect(read).toBeLessThan(ROWS / 10)
})

test("status estimates a long backlog of changes, which shares its ids with another poller's", async () => {
  const { deimos, sql } = await pollingForTest(ITEMS)
  deimos.poller(items({ mode: 'changes' }))
  const record = (count) =>
    sql(`INSERT INTO deimos_poll_changes (poller, row_key)
      SELECT CASE WHEN n % 2 = 0 THEN 'items' ELSE 'other' END, '{}' FROM generate_series(1, ${count * 2}) AS n`)
  await record(3)
  expect((await statusOf(deimos)).pending).toBe(3)
  await record(14_997)
  expect((await statusOf(deimos)).pending / 15_000).toBeCloseTo(1)
})
