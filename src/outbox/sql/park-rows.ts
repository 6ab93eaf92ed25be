import type { Queryable } from '../../database/queryable.js'
import type { DeimosError } from '../../errors.js'
import { HELD_LEASE, type Turn } from './leases.js'

/** What a row keeps on its way to `deimos_parked_messages` and back. */
export const ROW_COLUMNS =
  'id, topic, message, key, partition_key, created_at, updated_at, headers, partition, message_timestamp'

/** With no error, a row that waits behind a parked one of its key. */
export interface Parking {
  id: number
  error?: DeimosError
}

/** Gives false, and moves nothing, if the lease is lost or parked rows were put back since these were read. */
export async function parkRows(database: Queryable, turn: Turn, rows: readonly Parking[]): Promise<boolean> {
  const allowed = await database.query(
    `WITH lease AS (${HELD_LEASE}), allowed AS (SELECT FROM lease WHERE revision = $3), moved AS (
       DELETE FROM kafka_messages WHERE id = ANY ((SELECT $4::bigint[])::bigint[]) AND EXISTS (SELECT FROM allowed)
       RETURNING ${ROW_COLUMNS}
     ), parked AS (
       INSERT INTO deimos_parked_messages (${ROW_COLUMNS}, key_hash, error_code, error)
       SELECT ${ROW_COLUMNS}, sha256(key), code, error
       FROM moved JOIN unnest($4::bigint[], $5::text[], $6::text[]) AS reason (id, code, error) USING (id)
     )
     SELECT FROM allowed`,
    [
      turn.topic,
      turn.epoch,
      turn.revision,
      rows.map(({ id }) => id),
      rows.map(({ error }) => error?.code),
      rows.map(({ error }) => error?.message.replaceAll('\0', '')),
    ],
  )
  return allowed.length > 0
}
