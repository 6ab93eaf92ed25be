import type { Queryable } from '../../database/queryable.js'

export const CHANNEL = 'deimos_outbox'
/** Sent in place of a topic: leases are free, or rows were put back. */
export const LOOK_AROUND = ''

export async function notifyRelays(database: Queryable, topics: readonly string[]): Promise<void> {
  await database.query(`SELECT pg_notify('${CHANNEL}', topic) FROM unnest($1::text[]) AS topic`, [topics])
}
