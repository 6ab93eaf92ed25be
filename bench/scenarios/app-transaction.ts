import { startChild } from '../harness/child.js'
import { atLeast, type Contender, ratio, type Scenario } from '../harness/scenario.js'
import { migratedRelay } from '../relays/deimos.js'
import { createDatabase } from '../work/database.js'
import { messageReader } from '../work/messages.js'
import { Tally } from '../work/tally.js'

const RATE = 'transactions/s'
const TOPIC = 'orders'

/** Each transaction inserts an order and a message. No relay runs, so the messages are checked in the table. */
function transactions(app: 'deimos-app' | 'pg-app', ms: number): Contender {
  return async (site) => {
    const database = await createDatabase(site)
    await (await migratedRelay(site, database)).end()
    await database.pool.query('CREATE TABLE orders (id bigint PRIMARY KEY, placed_at timestamptz DEFAULT now())')
    const statement = 'INSERT INTO orders (id) VALUES ($1)'
    const child = await startChild(site, app, { url: database.url, topic: TOPIC, statement })
    const { count, perSecond } = await child.call('clients', { atOnce: 8, warmUpMs: ms / 2, measureMs: ms })
    await child.end()

    const tally = new Tally(count)
    const numberOf = messageReader()
    const stored = await database.pool.query('SELECT key, message FROM kafka_messages WHERE topic = $1 ORDER BY id', [
      TOPIC,
    ])
    for (const { key, message } of stored.rows) tally.add(numberOf(key, message), 0)
    tally.assertComplete()
    return { [RATE]: perSecond }
  }
}

export const appTransaction: Scenario = {
  name: 'app-transaction',
  targets: [
    { label: 'App transaction, to a hand-written insert', ...ratio(RATE, 'deimos', 'by-hand'), goal: atLeast(0.95) },
  ],
  contenders(quick) {
    const ms = quick ? 1000 : 4000
    return { deimos: transactions('deimos-app', ms), 'by-hand': transactions('pg-app', ms) }
  },
}
