import type { Queryable } from '../../src/database/queryable.js'

/** By table. `(id)` narrows a privilege to that column, and `USAGE` is of that column's sequence. */
const NEEDED = {
  publishing: { kafka_messages: 'INSERT, SELECT (id), UPDATE (id), USAGE' },
  relaying: {
    kafka_messages: 'SELECT, INSERT, DELETE',
    deimos_parked_messages: 'SELECT, INSERT, DELETE',
    deimos_relays: 'SELECT, INSERT, UPDATE, DELETE',
    deimos_topic_leases: 'SELECT, INSERT, UPDATE',
    deimos_relay_batches: 'SELECT, INSERT, DELETE, USAGE',
  },
  polling: {
    deimos_poll_info: 'SELECT, INSERT, UPDATE, USAGE',
    deimos_poll_changes: 'SELECT, DELETE',
    deimos_poll_parked: 'SELECT, INSERT, UPDATE, DELETE, USAGE',
  },
  checkpointing: {
    deimos_checkpoints: 'SELECT, INSERT, UPDATE, DELETE',
    deimos_failures: 'SELECT, INSERT, UPDATE, DELETE, USAGE',
  },
}

export type Duty = keyof typeof NEEDED

/** What the current role lacks for a duty, each with the statement that grants it. */
export function missingGrants(database: Queryable, duty: Duty): Promise<{ object: string; statement: string }[]> {
  return database.query(
    `WITH needed AS (
       SELECT privilege, place, CASE privilege WHEN 'USAGE' THEN pg_get_serial_sequence(key, 'id') ELSE key END AS object
       FROM json_each_text($1), unnest(string_to_array(value, ', ')) WITH ORDINALITY AS listed (privilege, place)
     )
     SELECT object,
       format('GRANT %s ON %s TO %I;', string_agg(privilege, ', ' ORDER BY place), object, current_user) AS statement
     FROM needed
     WHERE NOT CASE
       WHEN privilege = 'USAGE' THEN has_sequence_privilege(object, privilege)
       WHEN privilege LIKE '% (id)' THEN has_column_privilege(object, 'id', split_part(privilege, ' ', 1))
       ELSE has_table_privilege(object, privilege)
     END
     GROUP BY object ORDER BY object`,
    [JSON.stringify(NEEDED[duty])],
  )
}
