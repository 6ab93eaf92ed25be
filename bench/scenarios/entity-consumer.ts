import { startChild } from '../harness/child.js'
import { atLeast, type Contender, ratio, type Scenario } from '../harness/scenario.js'
import type { Site } from '../harness/site.js'
import { lateRate } from '../harness/statistics.js'
import { ask, createDatabase } from '../work/database.js'
import { RATE } from '../work/drain.js'
import { orderTopic } from '../work/order-topic.js'
import { isWhole, type Order } from '../work/orders.js'
import { Tally } from '../work/tally.js'

/** The entity does not know the last column, by which the database times both contenders. */
const TABLE = `CREATE TABLE orders (
  id int PRIMARY KEY, customer text NOT NULL, quantity int NOT NULL, price float8 NOT NULL, paid boolean NOT NULL,
  note text NOT NULL, written_at timestamptz NOT NULL DEFAULT now()
)`

/** On one partition, so that neither gains by working on several at once. */
async function copying(
  shared: Site,
  program: 'deimos-entity-consumer' | 'kafkajs-saver',
  count: number,
): Promise<Contender> {
  const input = await orderTopic(shared, { count, partitions: 1, keyedById: true })
  return async (site) => {
    const { url, pool } = await createDatabase(site)
    await pool.query(TABLE)
    const child = await startChild(site, program, { ...input(), url })
    await site.until('the last row', () => ask(pool, 'EXISTS (SELECT FROM orders WHERE id = $1)', [count - 1]))
    await child.end()

    const tally = new Tally(count)
    const { rows } = await pool.query<Order & { ms: number }>(
      'SELECT *, extract(epoch FROM written_at)::float8 * 1000 AS ms FROM orders ORDER BY id',
    )
    for (const row of rows) {
      if (!isWhole(row)) throw new Error(`Row ${row.id} differs from its message.`)
      tally.add(row.id, row.ms)
    }
    tally.assertComplete()
    return { [RATE]: lateRate(tally.timesMs) }
  }
}

export const entityConsumer: Scenario = {
  name: 'entity-consumer',
  targets: [
    { label: 'Entity consumer, to one save per message', ...ratio(RATE, 'deimos', 'save-each'), goal: atLeast(10) },
  ],
  contenders: async (quick, shared) => ({
    deimos: await copying(shared, 'deimos-entity-consumer', quick ? 6000 : 80_000),
    'save-each': await copying(shared, 'kafkajs-saver', quick ? 200 : 4000),
  }),
}
