import type { Queryable } from '../../database/queryable.js'
import { DeimosError } from '../../errors.js'

/** One turn of a relay at a topic. Every statement that changes rows names it. */
export interface Turn {
  topic: string
  epoch: string
  revision: string
  /** The same for every turn at this topic in this database, and for no other. */
  origin: string
  hadError: boolean
}

/** For a statement whose `$1` is the topic and `$2` the epoch. The lock makes a takeover wait for the statement. */
export const HELD_LEASE = 'SELECT revision FROM deimos_topic_leases WHERE topic = $1 AND epoch = $2 FOR SHARE'

export function leaseLost(topic: string): DeimosError {
  return new DeimosError('LEASE_LOST', `Another relay has taken over the topic "${topic}".`)
}

export async function registerTopics(database: Queryable, topics: readonly string[]): Promise<void> {
  await database.query(
    'INSERT INTO deimos_topic_leases (topic) SELECT unnest($1::text[]) ORDER BY 1 ON CONFLICT DO NOTHING',
    [topics],
  )
}

export async function claimTopics(database: Queryable, relay: string, count: number): Promise<string[]> {
  const rows = await database.query<{ topic: string }>(
    `WITH free AS MATERIALIZED (
       SELECT topic FROM deimos_topic_leases
       WHERE owner IS NULL OR owner NOT IN (SELECT id FROM deimos_relays WHERE expires_at > now())
       ORDER BY topic LIMIT $2 FOR UPDATE SKIP LOCKED
     )
     UPDATE deimos_topic_leases SET owner = $1, epoch = epoch + 1 WHERE topic IN (SELECT topic FROM free) RETURNING topic`,
    [relay, count],
  )
  return rows.map(({ topic }) => topic)
}

export async function releaseTopic(database: Queryable, relay: string, topic: string): Promise<void> {
  await database.query('UPDATE deimos_topic_leases SET owner = NULL WHERE topic = $1 AND owner = $2', [topic, relay])
}

/** A new epoch also voids this relay's own statements that timed out and may still run. */
export async function beginTurn(database: Queryable, relay: string, topic: string): Promise<Turn> {
  const [turn] = await database.query<Turn>(
    `UPDATE deimos_topic_leases SET epoch = epoch + 1 WHERE topic = $1 AND owner = $2
     RETURNING topic, epoch, revision, salt::text || current_database() AS origin, last_error IS NOT NULL AS "hadError"`,
    [topic, relay],
  )
  if (!turn) throw leaseLost(topic)
  return turn
}

export async function recordError(
  database: Queryable,
  relay: string,
  topic: string,
  error: string | null,
): Promise<void> {
  await database.query(
    `UPDATE deimos_topic_leases SET last_error = $3::text, failed_at = CASE WHEN $3::text IS NOT NULL THEN now() END
     WHERE topic = $1 AND owner = $2`,
    [topic, relay, error?.replaceAll('\0', '')],
  )
}
