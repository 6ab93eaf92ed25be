import type { Queryable } from '../../database/queryable.js'

/** Gives the rows new ids, in the order of the list. An id whose row a savepoint undid is passed over. */
export async function renumberMessages(transaction: Queryable, ids: readonly string[]): Promise<void> {
  await transaction.query(
    `WITH fresh AS MATERIALIZED (
       SELECT id AS old_id, nextval((SELECT pg_get_serial_sequence('kafka_messages', 'id')::regclass)) AS new_id
       FROM unnest($1::bigint[]) AS id
     )
     UPDATE kafka_messages SET id = new_id FROM fresh WHERE id = old_id AND id = ANY ($1::bigint[])`,
    [`{${ids}}`],
  )
}
