import type { Queryable } from '../../database/queryable.js'
import { leaseLost, type Turn } from './leases.js'

export interface BatchQuery {
  afterId: number
  /** Rows that were read and are not deleted yet. */
  except: readonly number[]
  rows: number
  bytes: number
  /** The bytes of a larger row stay in the database. */
  maxMessageBytes: number
}

export interface PackedBatch {
  revision: string
  /** Rows that were looked at, of which the limit on bytes may have left some out. */
  found: number
  /** As relay/unpack.ts reads it. */
  packed: Buffer
}

/**
 * Reads a topic's oldest rows as one value, which spares pg an object and a string for each row and column.
 * The lease is confirmed in the same snapshot.
 *
 * Two things keep the planner on the (topic, id) index whatever its statistics say: a range in place of `topic = $1`,
 * and a limit that it cannot see. The second limit, which it can see, keeps the cost too low for JIT compiling.
 */
const sql = (hasExceptions: boolean): string => `
  WITH oldest AS (
    SELECT * FROM (
      SELECT id, key, message, created_at, partition_key, partition, message_timestamp, headers,
        coalesce(octet_length(key), 0)::bigint + coalesce(octet_length(message), 0) AS size
      FROM kafka_messages
      WHERE (topic, id) > ($1::text, $3::bigint) AND topic <= $1::text
        ${hasExceptions ? 'AND id NOT IN (SELECT unnest($7::bigint[]))' : ''}
      ORDER BY topic, id LIMIT (SELECT $4::int)
    ) AS ordered LIMIT $4::int
  ), measured AS (
    SELECT *,
      sum(least(size, $6::int)::int + coalesce(octet_length(headers::text), 0))
        OVER (ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING) AS bytes_before,
      CASE WHEN (SELECT EXISTS (SELECT FROM deimos_parked_messages WHERE topic = $1::text)) THEN (
        SELECT true FROM deimos_parked_messages parked
        WHERE parked.topic = $1::text AND parked.key_hash = sha256(oldest.key) AND parked.id < oldest.id LIMIT 1
      ) END AS held
    FROM oldest
  )
  SELECT (SELECT revision FROM deimos_topic_leases WHERE topic = $1::text AND epoch = $2) AS revision,
    count(*)::int AS found,
    encode(string_agg(
      int8send(id) || timestamptz_send(coalesce(created_at, now()))
      || int4send(coalesce(octet_length(key), -1)) || int4send(coalesce(octet_length(message), -1))
      || CASE WHEN held OR size > $6::int OR num_nonnulls(partition_key, partition, message_timestamp, headers) > 0
           THEN convert_to(json_build_array(
             held, size > $6::int, partition_key, partition, floor(extract(epoch FROM message_timestamp) * 1000), headers
           )::text, 'UTF8') || decode('00', 'hex')
           ELSE decode('00', 'hex') END
      || CASE WHEN held OR size > $6::int THEN '' ELSE coalesce(key, '') || coalesce(message, '') END,
    '') FILTER (WHERE coalesce(bytes_before, 0) < $5::int), 'hex') AS packed
  FROM measured`

export async function readBatch(database: Queryable, turn: Turn, query: BatchQuery): Promise<PackedBatch> {
  const { afterId, except, rows, bytes, maxMessageBytes } = query
  const values = [turn.topic, turn.epoch, afterId, rows, bytes, maxMessageBytes]
  if (except.length > 0) values.push(`{${except}}`)
  const [result] = await database.query<{ revision: string | null; found: number; packed: string | null }>(
    sql(except.length > 0),
    values,
  )
  if (!result?.revision) throw leaseLost(turn.topic)
  return { revision: result.revision, found: result.found, packed: Buffer.from(result.packed ?? '', 'hex') }
}
