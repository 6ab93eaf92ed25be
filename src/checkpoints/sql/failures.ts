import type { FailedMessage } from '../../consumers/extension.js'
import type { Queryable } from '../../database/queryable.js'
import { messageOf } from '../../errors.js'
import { storeHeaders } from '../../outbox/stored-headers.js'
import type { FailureStatus } from '../checkpoint-store.js'
import { MESSAGE_COLUMNS, type StoredMessage } from './stored-message.js'

const MAX_TEXT = 16_000
const CHOSEN = '($1::bigint[] IS NULL OR id = ANY ($1)) AND ($2::text IS NULL OR consumer = $2)'

export interface FailureRow extends StoredMessage {
  id: string
  error: string
  stack: string | null
  attempts: number
  failedAt: Date
}

export interface FailureFilter {
  ids?: readonly string[] | undefined
  consumer?: string | undefined
}

/** A message that comes again, as after a crash before its offset was committed, keeps its one row. */
export async function storeFailure(database: Queryable, failed: FailedMessage): Promise<void> {
  const { consumer, groupId, topic, partition, raw, error, attempts } = failed
  const message = [raw.offset, raw.timestamp, raw.key, raw.value, storeHeaders(raw.headers)]
  await database.query(
    `INSERT INTO deimos_failures AS f (consumer, group_id, topic, partition, message_offset, timestamp_ms, key, message,
       headers, error, stack, attempts)
     VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11, $12)
     ON CONFLICT (group_id, topic, partition, message_offset, timestamp_ms) DO UPDATE
     SET error = $10, stack = $11, attempts = f.attempts + $12, failed_at = now()`,
    [consumer, groupId, topic, partition, ...message, ...textsOf(error), attempts],
  )
}

export async function failedAgain(database: Queryable, id: string, error: Error): Promise<void> {
  await database.query(
    'UPDATE deimos_failures SET error = $2, stack = $3, attempts = attempts + 1, failed_at = now() WHERE id = $1',
    [id, ...textsOf(error)],
  )
}

export function listFailures(database: Queryable, filter: FailureFilter, limit: number): Promise<FailureRow[]> {
  return database.query<FailureRow>(
    `SELECT id, ${MESSAGE_COLUMNS}, error, stack, attempts, failed_at AS "failedAt"
     FROM deimos_failures WHERE ${CHOSEN} ORDER BY id LIMIT $3`,
    [filter.ids, filter.consumer, limit],
  )
}

export function findFailures(database: Queryable, filter: FailureFilter): Promise<{ id: string; consumer: string }[]> {
  return database.query(`SELECT id, consumer FROM deimos_failures WHERE ${CHOSEN} ORDER BY id`, [
    filter.ids,
    filter.consumer,
  ])
}

/** Gives nothing if another retry, or a discard, came first. */
export async function takeFailure(transaction: Queryable, id: string): Promise<StoredMessage | undefined> {
  const sql = `DELETE FROM deimos_failures WHERE id = $1 RETURNING ${MESSAGE_COLUMNS}`
  return (await transaction.query<StoredMessage>(sql, [id]))[0]
}

export async function deleteFailures(database: Queryable, ids: readonly string[]): Promise<number> {
  return (await database.query('DELETE FROM deimos_failures WHERE id = ANY ($1::bigint[]) RETURNING 1', [ids])).length
}

export function countFailures(database: Queryable): Promise<FailureStatus[]> {
  return database.query<FailureStatus>(
    `SELECT consumer, group_id AS "groupId", topic, count(*)::int AS count,
       round(extract(epoch FROM now() - min(created_at)) * 1000)::float8 AS "oldestAgeMs"
     FROM deimos_failures GROUP BY 1, 2, 3 ORDER BY 1, 2, 3`,
  )
}

/** An error may quote the message, and PostgreSQL's text takes no NUL. */
function textsOf(error: Error): (string | undefined)[] {
  return [messageOf(error), error.stack].map((text) => text && String(text).slice(0, MAX_TEXT).replaceAll('\0', '\\0'))
}
