import type { MessageSource } from '../../consumers/delivery.js'
import type { Queryable } from '../../database/queryable.js'
import type { FetchedMessage } from '../../kafka/messages.js'
import { storeHeaders } from '../../outbox/stored-headers.js'
import { MESSAGE_COLUMNS, type StoredMessage } from './stored-message.js'

export interface Claim {
  checksum: string
  raw: FetchedMessage
}

export interface EventDetails {
  entityId?: string | undefined
  eventTime?: Date | undefined
  eventType?: string | undefined
  eventVersion?: string | undefined
}

export interface RecordRow extends StoredMessage {
  checksum: string
  entityId: string | null
  eventTime: Date
  eventType: string | null
  eventVersion: string | null
  createdAt: Date
  expiresAt: Date
}

/**
 * Records the messages, and gives the checksums that are new. It waits for a member that is handling one of them,
 * and members insert in one order.
 */
export async function claimMessages(
  transaction: Queryable,
  { consumer, groupId, topic, partition }: MessageSource,
  claims: readonly Claim[],
  keepForMs: number,
): Promise<Set<string>> {
  const lists = [claims.map((c) => c.checksum), claims.map((c) => c.raw.offset), claims.map((c) => c.raw.timestamp)]
  const rows = await transaction.query<{ checksum: string }>(
    `INSERT INTO deimos_checkpoints
       (consumer, group_id, topic, partition, expires_at, checksum, message_offset, timestamp_ms)
     SELECT $1, $2, $3, $4, now() + $5 * interval '1 ms', decode(checksum, 'hex'), at, timestamp_ms
     FROM unnest($6::text[], $7::bigint[], $8::bigint[]) AS v(checksum, at, timestamp_ms) ORDER BY checksum COLLATE "C"
     ON CONFLICT DO NOTHING RETURNING encode(checksum, 'hex') AS checksum`,
    [consumer, groupId, topic, partition, keepForMs, ...lists],
  )
  return new Set(rows.map(({ checksum }) => checksum))
}

/** A detail that is not given stays as it is. */
export async function acknowledgeMessages(
  transaction: Queryable,
  { groupId, topic }: MessageSource,
  events: readonly (Claim & EventDetails)[],
): Promise<void> {
  const kept = events.map(({ raw, entityId }) => (entityId === undefined ? undefined : raw))
  await transaction.query(
    `UPDATE deimos_checkpoints AS c SET entity_id = coalesce(v.entity_id, c.entity_id),
       event_time = coalesce(v.event_time, c.event_time), event_type = coalesce(v.event_type, c.event_type),
       event_version = coalesce(v.event_version, c.event_version), key = coalesce(v.key, c.key),
       message = coalesce(v.message, c.message), headers = coalesce(v.headers::json, c.headers)
     FROM unnest($3::text[], $4::text[], $5::timestamptz[], $6::text[], $7::text[], $8::bytea[], $9::bytea[], $10::text[])
       AS v(checksum, entity_id, event_time, event_type, event_version, key, message, headers)
     WHERE c.group_id = $1 AND c.topic = $2 AND c.checksum = decode(v.checksum, 'hex')`,
    [
      groupId,
      topic,
      ...(['checksum', 'entityId', 'eventTime', 'eventType', 'eventVersion'] as const).map((name) =>
        events.map((event) => event[name]),
      ),
      kept.map((raw) => raw?.key),
      kept.map((raw) => raw?.value),
      kept.map((raw) => storeHeaders(raw?.headers)),
    ],
  )
}

export interface RecordFilter {
  consumer?: string | undefined
  entityId?: string | undefined
  eventType?: string | undefined
  limit?: number | undefined
}

/** An entity's events in their order; without one, the newest records first. */
export function listRecords(database: Queryable, filter: RecordFilter, lock = false): Promise<RecordRow[]> {
  const { consumer, entityId, eventType, limit } = filter
  const order =
    entityId === undefined ? 'expires_at DESC, message_offset DESC' : '"eventTime", partition, message_offset'
  return database.query<RecordRow>(
    `SELECT ${MESSAGE_COLUMNS}, encode(checksum, 'hex') AS checksum, entity_id AS "entityId",
       coalesce(event_time, to_timestamp(least(timestamp_ms, 8.64e15) / 1000)) AS "eventTime", event_type AS "eventType",
       event_version AS "eventVersion", created_at AS "createdAt", expires_at AS "expiresAt"
     FROM deimos_checkpoints
     WHERE ($1::text IS NULL OR consumer = $1) AND ($2::text IS NULL OR entity_id = $2)
       AND ($3::text IS NULL OR event_type = $3)
     ORDER BY ${order} LIMIT $4 ${lock ? 'FOR UPDATE' : ''}`,
    [consumer, entityId, eventType, limit],
  )
}

/** Gives how many it deleted. Several processes share the work. */
export async function deleteExpired(database: Queryable, limit: number): Promise<number> {
  const [row] = await database.query<{ count: number }>(
    `WITH gone AS (
       DELETE FROM deimos_checkpoints WHERE ctid = ANY (ARRAY(
         SELECT ctid FROM deimos_checkpoints WHERE expires_at <= now() LIMIT $1 FOR UPDATE SKIP LOCKED
       )) RETURNING 1
     ) SELECT count(*)::int AS count FROM gone`,
    [limit],
  )
  return row?.count ?? 0
}
