import type { Site } from '../harness/site.js'
import { ask, type Database } from './database.js'
import { DIGITS, fillerOf, KEYS, VALUE_BYTES } from './messages.js'

/** Small enough that logical decoding never spills a transaction to disk. */
const TRANSACTION_BYTES = 2_000_000

export interface Backlog {
  topics: string[]
  count: number
  valueBytes?: number
}

/** Inserts the messages from a number up to the count. The topics take turns, row by row. */
export async function insertBacklog({ pool }: Database, backlog: Backlog, first = 0): Promise<void> {
  const { topics, count, valueBytes = VALUE_BYTES } = backlog
  const rows = Math.ceil(TRANSACTION_BYTES / valueBytes)
  const filler = Buffer.from(fillerOf(valueBytes))
  for (let from = first; from < count; from += rows) {
    await pool.query(
      `INSERT INTO kafka_messages (topic, key, message)
       SELECT ($1::text[])[1 + n % ${topics.length}], ('key-' || n % ${KEYS})::bytea,
         lpad(n::text, ${DIGITS}, '0')::bytea || $2::bytea
       FROM generate_series($3::int, $4::int) AS n`,
      [topics, filler, from, Math.min(from + rows, count) - 1],
    )
  }
  await pool.query('ANALYZE kafka_messages')
}

/** Enough for a relay that has slowed to a crawl, so that only one that has stopped runs out of it. */
export function patienceMs({ count, valueBytes = VALUE_BYTES }: Backlog): number {
  return 120_000 + (count * valueBytes) / 2000
}

export async function untilDeleted(site: Site, { pool }: Database, backlog: Backlog): Promise<void> {
  // Looking for any row at all would scan the dead ones, at the relay's expense. So it steps down from the last.
  let last: string | undefined = String(backlog.count)
  const isEmpty = async (): Promise<boolean> => {
    if (await ask(pool, 'EXISTS (SELECT FROM kafka_messages WHERE id = $1)', [last])) return false
    const { rows } = await pool.query('SELECT id FROM kafka_messages WHERE id < $1 ORDER BY id DESC LIMIT 1', [last])
    last = rows[0]?.id
    return last === undefined
  }
  await site.until('the outbox to empty', isEmpty, patienceMs(backlog))
}
