import type { Queryable } from '../../database/queryable.js'

export interface Writers {
  /** The highest id that had committed before the writers were listed. */
  topId: number | null
  /** `null` stands for a prepared transaction, which has lost the name that it ran under. */
  transactions: (string | null)[]
}

/** An INSERT locks the table before it draws an id, and keeps the lock to its end. Any role may read pg_locks. */
export async function outboxWriters(database: Queryable, afterId: number): Promise<Writers> {
  const [writers] = await database.query<Writers>(
    `SELECT (SELECT id::float8 FROM kafka_messages WHERE id > $1 ORDER BY kafka_messages.id DESC LIMIT 1) AS "topId",
       coalesce(json_agg(CASE WHEN pid IS NOT NULL THEN virtualtransaction END), '[]') AS transactions
     FROM pg_locks
     WHERE relation = 'kafka_messages'::regclass AND mode = 'RowExclusiveLock'
       AND database = (SELECT oid FROM pg_database WHERE datname = current_database())`,
    [afterId],
  )
  return writers as Writers
}
