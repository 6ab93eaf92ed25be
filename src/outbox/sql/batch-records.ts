import type { Queryable } from '../../database/queryable.js'
import { HELD_LEASE, leaseLost, type Turn } from './leases.js'

export interface BatchRecord {
  id: string
  token: string
  messageIds: string[]
}

/** Gives the record's id. */
export async function recordBatch(
  database: Queryable,
  turn: Turn,
  token: number,
  ids: readonly number[],
): Promise<string> {
  const [record] = await database.query<{ id: string }>(
    `WITH lease AS (${HELD_LEASE})
     INSERT INTO deimos_relay_batches (topic, token, message_ids) SELECT $1, $3, $4 FROM lease RETURNING id`,
    [turn.topic, turn.epoch, token, `{${ids}}`],
  )
  if (!record) throw leaseLost(turn.topic)
  return record.id
}

/** Oldest first. */
export function recordedBatches(database: Queryable, topic: string): Promise<BatchRecord[]> {
  return database.query(
    `SELECT id, token, to_json(message_ids::text[]) AS "messageIds" FROM deimos_relay_batches WHERE topic = $1 ORDER BY id`,
    [topic],
  )
}
