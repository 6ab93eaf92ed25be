// One process of the app under test.
import { readdirSync } from 'node:fs'
import pg from 'pg'
import { Random } from '../random.js'
import { addConsumers, createApp } from './app.js'
import { type Orders, tell } from './protocol.js'
import { Writer } from './writer.js'

const SAMPLE_EVERY_MS = 2500
const TRANSACTIONS_AT_ONCE = 3
const STARTS = { relay: 'db-producer', poller: 'db-poller', consumer: 'consumers' } as const

const orders: Orders = JSON.parse(process.argv[2] ?? '')
const deimos = createApp(orders)
if (orders.migrate) await deimos.migrate()

if (orders.role === 'writer') {
  const stop = new AbortController()
  process.on('SIGTERM', () => stop.abort())
  const writer = new Writer(deimos, new Random(orders.seed))
  ready()
  await Promise.all(Array.from({ length: TRANSACTIONS_AT_ONCE }, () => writer.run(stop.signal)))
  await deimos.stop()
  process.exit(0)
} else {
  if (orders.role === 'consumer') {
    const pool = new pg.Pool({ connectionString: orders.databaseUrl, max: 4 }).on('error', () => {})
    addConsumers(deimos, pool)
  }
  await deimos.start([STARTS[orders.role]], { signals: true })
  ready()
}

function ready(): void {
  tell({ type: 'ready' })
  // Only the processes that are never killed get `--expose-gc`.
  if (globalThis.gc) setInterval(sample, SAMPLE_EVERY_MS).unref()
}

function sample(): void {
  globalThis.gc?.()
  const { heapUsed, external, rss } = process.memoryUsage()
  const timers = process.getActiveResourcesInfo().filter((name) => name === 'Timeout')
  const handles = readdirSync('/dev/fd').length + timers.length
  tell({ type: 'sample', sample: { heapMb: (heapUsed + external) / 2 ** 20, rssMb: rss / 2 ** 20, handles } })
}
