import type { Queryable } from '../../database/queryable.js'
import { HELD_LEASE, leaseLost, type Turn } from './leases.js'

/**
 * Deletes exactly the rows that Kafka acknowledged, with their exactly-once records. It needs the lease: a successor
 * may have resent older rows, and must find the newer ones to send after them.
 */
export async function deleteSent(
  database: Queryable,
  turn: Turn,
  ids: readonly (number | string)[],
  records: readonly string[],
): Promise<void> {
  const forget = `, records AS (
    DELETE FROM deimos_relay_batches WHERE id = ANY ((SELECT $4::bigint[])::bigint[]) AND EXISTS (SELECT FROM lease))`
  // The subquery keeps the planner from weighing each id, and from ever scanning the table.
  const lease = await database.query(
    `WITH lease AS (${HELD_LEASE}), sent AS (
       DELETE FROM kafka_messages WHERE id = ANY ((SELECT $3::bigint[])::bigint[]) AND EXISTS (SELECT FROM lease)
     )${records.length > 0 ? forget : ''}
     SELECT FROM lease`,
    [turn.topic, turn.epoch, `{${ids}}`, ...(records.length > 0 ? [`{${records}}`] : [])],
  )
  if (lease.length === 0) throw leaseLost(turn.topic)
}
