import type { Queryable } from '../../database/queryable.js'
import type { ErrorCode } from '../../errors.js'
import { ROW_COLUMNS } from './park-rows.js'

export interface ParkedRow {
  id: string
  topic: string
  /** Cut to 64 KiB, as `value` is. */
  key: Buffer | null
  value: Buffer | null
  /** Of the whole value. */
  bytes: number
  code: ErrorCode
  error: string
  /** Later rows of its key, which wait behind it. */
  held: number
  createdAt: Date
  parkedAt: Date
}

export interface ParkedFilter {
  ids?: readonly string[] | undefined
  topic?: string | undefined
}

const MATCHES = 'error IS NOT NULL AND ($1::bigint[] IS NULL OR id = ANY ($1)) AND ($2::text IS NULL OR topic = $2)'

export function listParked(database: Queryable, { ids, topic }: ParkedFilter, limit: number): Promise<ParkedRow[]> {
  return database.query(
    `SELECT id, topic, substring(key FOR 65536) AS key, substring(message FOR 65536) AS value,
       coalesce(octet_length(message), 0) AS bytes, error_code AS code, error,
       (SELECT count(*)::int FROM deimos_parked_messages later
        WHERE later.topic = parked.topic AND later.key_hash = parked.key_hash AND later.id > parked.id AND later.error IS NULL) AS held,
       created_at AS "createdAt", parked_at AS "parkedAt"
     FROM deimos_parked_messages parked WHERE ${MATCHES} ORDER BY id LIMIT $3`,
    [ids, topic, limit],
  )
}

/** Tells the topics' relays to read from the start, and keeps them from parking more until the transaction ends. */
export async function reviseTopics(transaction: Queryable, { ids, topic }: ParkedFilter): Promise<string[]> {
  const rows = await transaction.query<{ topic: string }>(
    `INSERT INTO deimos_topic_leases AS lease (topic)
     SELECT DISTINCT topic FROM deimos_parked_messages WHERE ${MATCHES} ORDER BY topic
     ON CONFLICT (topic) DO UPDATE SET revision = lease.revision + 1 RETURNING topic`,
    [ids, topic],
  )
  return rows.map((row) => row.topic)
}

/** Puts back, under their old ids, the rows that waited behind the matches, and the matches too if `keep`. Gives those. */
export async function unpark(
  transaction: Queryable,
  { ids, topic }: ParkedFilter,
  revised: readonly string[],
  keep: boolean,
): Promise<string[]> {
  const rows = await transaction.query<{ id: string }>(
    `WITH matches AS (DELETE FROM deimos_parked_messages WHERE ${MATCHES} AND topic = ANY ($3) RETURNING *),
     behind AS (
       DELETE FROM deimos_parked_messages WHERE error IS NULL AND (topic, key_hash) IN (SELECT topic, key_hash FROM matches)
       RETURNING *
     ), restored AS (
       INSERT INTO kafka_messages (${ROW_COLUMNS})
       SELECT ${ROW_COLUMNS} FROM matches WHERE $4 UNION ALL SELECT ${ROW_COLUMNS} FROM behind
     )
     SELECT id FROM matches ORDER BY id`,
    [ids, topic, revised, keep],
  )
  return rows.map(({ id }) => id)
}
