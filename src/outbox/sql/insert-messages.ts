import type { Queryable } from '../../database/queryable.js'
import type { EncodedMessage } from '../../kafka/messages.js'
import { storeHeaders } from '../stored-headers.js'

const CHUNK_ROWS = 2000
const CHUNK_BYTES = 8 * 1024 * 1024
const ALL_COLUMNS = ['topic', 'key', 'message', 'partition_key', 'headers', 'partition', 'message_timestamp']

/** Splits a list so that each part fits one statement. */
export function chunksOf(messages: readonly EncodedMessage[]): EncodedMessage[][] {
  const chunks: EncodedMessage[][] = []
  let chunk: EncodedMessage[] = []
  let bytes = 0
  for (const message of messages) {
    chunk.push(message)
    bytes += (message.key?.length ?? 0) + (message.value?.length ?? 0)
    if (chunk.length < CHUNK_ROWS && bytes < CHUNK_BYTES) continue
    chunks.push(chunk)
    chunk = []
    bytes = 0
  }
  return chunk.length > 0 ? [...chunks, chunk] : chunks
}

/** Inserts one chunk in order, and gives the ids. */
export async function insertMessages(database: Queryable, chunk: readonly EncodedMessage[]): Promise<string[]> {
  // Most messages need only the first three columns, and a shorter statement is parsed sooner.
  const columns = chunk.some(hasEnvelope) ? ALL_COLUMNS : ALL_COLUMNS.slice(0, 3)
  const values: unknown[] = []
  const rows = chunk.map((message) => `(${valuesOf(message, columns.length).map((value) => `$${values.push(value)}`)})`)
  const sql = `INSERT INTO kafka_messages (${columns}) VALUES ${rows} RETURNING id`
  return (await database.query<{ id: string }>(sql, values)).map(({ id }) => id)
}

function hasEnvelope({ partitionKey, headers, partition, timestamp }: EncodedMessage): boolean {
  return (partitionKey ?? headers ?? partition ?? timestamp) !== undefined
}

function valuesOf(message: EncodedMessage, count: number): unknown[] {
  const { topic, key, value, partitionKey, headers, partition, timestamp } = message
  if (count === 3) return [topic, key, value]
  const time = timestamp === undefined ? null : new Date(timestamp).toISOString()
  return [topic, key, value, partitionKey, storeHeaders(headers), partition, time]
}
