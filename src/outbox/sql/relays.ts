import type { Queryable } from '../../database/queryable.js'

export interface RelayIdentity {
  id: string
  name: string
}

/** What a relay needs to know to take its share. */
export interface Census {
  others: number
  othersReachingKafka: number
  topics: number
  free: number
  mine: string[]
}

/** Renews all leases of a relay, by the database's clock. */
export async function heartbeat(
  database: Queryable,
  { id, name }: RelayIdentity,
  leaseMs: number,
  reachesKafka: boolean,
): Promise<Census> {
  const [census] = await database.query<Census>(
    `WITH renewed AS (
       INSERT INTO deimos_relays (id, name, reaches_kafka, expires_at)
       VALUES ($1, $2, $3, now() + $4 * interval '1 millisecond')
       ON CONFLICT (id) DO UPDATE SET reaches_kafka = excluded.reaches_kafka, expires_at = excluded.expires_at
     ), others AS (SELECT id, reaches_kafka FROM deimos_relays WHERE id <> $1 AND expires_at > now())
     SELECT (SELECT count(*)::int FROM others) AS others,
       (SELECT count(*)::int FROM others WHERE reaches_kafka) AS "othersReachingKafka",
       count(*)::int AS topics,
       count(*) FILTER (WHERE owner IS NULL OR owner <> $1 AND owner NOT IN (SELECT id FROM others))::int AS free,
       coalesce(json_agg(topic) FILTER (WHERE owner = $1), '[]') AS mine
     FROM deimos_topic_leases`,
    [id, name, reachesKafka, leaseMs],
  )
  return census as Census
}

/** Frees all leases of a relay at once, and forgets those that died long ago. */
export async function retire(database: Queryable, id: string): Promise<void> {
  await database.query(`DELETE FROM deimos_relays WHERE id = $1 OR expires_at < now() - interval '1 day'`, [id])
}

export interface RelayStatus {
  name: string
  reachesKafka: boolean
  startedAt: Date
  topics: number
}

export function liveRelays(database: Queryable): Promise<RelayStatus[]> {
  return database.query(
    `SELECT name, reaches_kafka AS "reachesKafka", started_at AS "startedAt",
       (SELECT count(*)::int FROM deimos_topic_leases WHERE owner = relay.id) AS topics
     FROM deimos_relays relay WHERE expires_at > now() ORDER BY started_at`,
  )
}
