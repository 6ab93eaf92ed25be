import type { Queryable } from '../../database/queryable.js'
import { TOPIC_HEADS } from './find-topics.js'

export interface OutboxStatus {
  topic: string
  pending: number
  /** Whether `pending` is an estimate, as it is for a long backlog. */
  estimated: boolean
  parked: number
  /** The pending rows that wait behind a parked one of their key. */
  held: number
  oldestAgeMs: number
  /** The name of the relay that has the lease. */
  holder: string | null
  lastError: string | null
}

/** Rows that are counted, over all topics. Past its share, a topic's count follows from how densely its ids lie. */
const COUNTED_ROWS = 250_000

export function outboxStatus(database: Queryable): Promise<OutboxStatus[]> {
  return database.query(
    `WITH RECURSIVE ${TOPIC_HEADS},
     share AS (SELECT greatest(1000, ${COUNTED_ROWS} / greatest(count(*), 1)) AS rows FROM heads),
     waiting AS (
       SELECT topic, (SELECT created_at FROM kafka_messages WHERE id = heads.id) AS oldest, counted.last < newest.id AS estimated,
         round(counted.rows * (newest.id - heads.id + 1.0) / (counted.last - heads.id + 1)) AS rows
       FROM heads,
         LATERAL (SELECT count(*) AS rows, max(id) AS last FROM (SELECT id FROM (
           SELECT id FROM kafka_messages WHERE (topic, id) >= (heads.topic, heads.id) AND topic <= heads.topic
           ORDER BY topic, id LIMIT (SELECT rows FROM share)
         ) AS ordered LIMIT ${COUNTED_ROWS}) AS first) AS counted,
         LATERAL (SELECT id FROM kafka_messages WHERE topic <= heads.topic ORDER BY topic DESC, id DESC LIMIT 1) AS newest
     ), aside AS (
       SELECT topic, count(error) AS parked, count(*) - count(error) AS held,
         min(created_at) FILTER (WHERE error IS NULL) AS oldest
       FROM deimos_parked_messages GROUP BY topic
     )
     SELECT topic, (coalesce(waiting.rows, 0) + coalesce(held, 0))::float8 AS pending,
       coalesce(estimated, false) AS estimated, coalesce(parked, 0)::int AS parked, coalesce(held, 0)::int AS held,
       greatest(0, round(1000 * (extract(epoch FROM now()) - extract(epoch FROM least(waiting.oldest, aside.oldest)))))::float8
         AS "oldestAgeMs",
       relay.name AS holder, last_error AS "lastError"
     FROM waiting FULL JOIN aside USING (topic) FULL JOIN deimos_topic_leases lease USING (topic)
       LEFT JOIN deimos_relays relay ON relay.id = lease.owner AND relay.expires_at > now()
     ORDER BY topic`,
  )
}
