import { atLeast, ratio, type Scenario } from '../harness/scenario.js'
import type { Site } from '../harness/site.js'
import { deimosRelay } from '../relays/deimos.js'
import type { Database } from '../work/database.js'
import { drain, RATE } from '../work/drain.js'

/** As a backup does: no row that the relay deletes can be cleared away. */
async function holdSnapshot(site: Site, { pool }: Database): Promise<void> {
  const client = await pool.connect()
  site.defer(() => client.release(true))
  await client.query('BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY; SELECT FROM kafka_messages LIMIT 1')
}

export const obstacles: Scenario = {
  name: 'obstacles',
  targets: [
    {
      label: 'Drain under an old snapshot, to a plain one',
      ...ratio(RATE, 'old-snapshot', 'plain'),
      goal: atLeast(0.8),
    },
    { label: 'Drain over 200 topics, to a plain one', ...ratio(RATE, 'many-topics', 'plain'), goal: atLeast(0.8) },
  ],
  contenders(quick) {
    const count = quick ? 30_000 : 1_000_000
    return {
      'old-snapshot': drain(deimosRelay(), { count, beforeStart: holdSnapshot }),
      plain: drain(deimosRelay(), { count }),
      'many-topics': drain(deimosRelay(), { count, topicCount: quick ? 20 : 200 }),
    }
  },
}
