import type { FetchedMessage } from '../../kafka/messages.js'
import { loadHeaders } from '../../outbox/stored-headers.js'

/** The columns that records and failures share. */
export const MESSAGE_COLUMNS = `consumer, group_id AS "groupId", topic, partition, message_offset::float8 AS offset,
  timestamp_ms::float8 AS timestamp, key, message AS value, headers`

export interface StoredMessage extends Omit<FetchedMessage, 'headers'> {
  consumer: string
  groupId: string
  topic: string
  partition: number
  headers: unknown
}

export function rawOf({ offset, timestamp, key, value, headers }: StoredMessage): FetchedMessage {
  return { offset, timestamp, key, value, headers: loadHeaders(headers) }
}
