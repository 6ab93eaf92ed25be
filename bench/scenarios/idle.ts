import { setTimeout } from 'node:timers/promises'
import { absolute, type Contender, type Scenario, under } from '../harness/scenario.js'
import { migratedRelay } from '../relays/deimos.js'
import { insertBacklog, untilDeleted } from '../work/backlog.js'
import { checkTopics } from '../work/checker.js'
import { nowMs } from '../work/clock.js'
import { createDatabase } from '../work/database.js'
import { createTopics } from '../work/topics.js'

const CPU = '% of a core'
const STATEMENTS = 'statements/s'
const COUNT_STATEMENTS = `SELECT sum(calls)::int AS calls FROM pg_stat_statements
  WHERE dbid = (SELECT oid FROM pg_database WHERE datname = $1)`

/** The relay sends before the quiet time, so that it holds a topic, and after it, to show that it was watching. */
function quietTime(settleMs: number, measureMs: number): Contender {
  return async (site) => {
    const { admin } = site.servers
    const database = await createDatabase(site)
    await admin.query(`ALTER DATABASE ${database.name} SET compute_query_id = on`)
    const topics = await createTopics(site, 1)
    const relay = await migratedRelay(site, database)
    await relay.call('start')
    const send = async (first: number, count: number): Promise<void> => {
      await insertBacklog(database, { topics, count }, first)
      await untilDeleted(site, database, { topics, count })
    }
    const sample = async () => {
      const { calls } = (await admin.query(COUNT_STATEMENTS, [database.name])).rows[0]
      if (!calls) throw new Error('PostgreSQL counted no statements at all.')
      return { calls, cpuMs: (await relay.call('usage')).cpuMs, ms: nowMs() }
    }

    await send(0, 100)
    await setTimeout(settleMs)
    const before = await sample()
    await setTimeout(measureMs)
    const after = await sample()
    await send(100, 200)
    await relay.end()
    await checkTopics(site, { topics, count: 200 })
    const ms = after.ms - before.ms
    return {
      [CPU]: ((after.cpuMs - before.cpuMs) / ms) * 100,
      [STATEMENTS]: ((after.calls - before.calls) / ms) * 1000,
    }
  }
}

export const idle: Scenario = {
  name: 'idle',
  targets: [
    { label: 'Idle relay, share of a core', ...absolute(CPU, 'deimos', '%'), goal: under(1) },
    { label: 'Idle relay, statements', ...absolute(STATEMENTS, 'deimos', '/s'), goal: under(10) },
  ],
  // V8 shrinks its heap once, some seconds into the quiet; that is no lasting cost.
  contenders: (quick) => ({ deimos: quick ? quietTime(1000, 3000) : quietTime(10_000, 6000) }),
}
