import { isTopicName } from '../../config/option-types.js'
import { DeimosError, messageOf } from '../../errors.js'
import type { EncodedMessage } from '../../kafka/messages.js'
import type { Parking } from '../sql/park-rows.js'
import { loadHeaders } from '../stored-headers.js'

export interface OutboxRow extends EncodedMessage {
  id: number
  createdAt: number
}

export interface Unpacked {
  /** Of all rows, ascending. */
  ids: number[]
  rows: OutboxRow[]
  /** Rows that wait behind a parked one, and those that are no Kafka message at all. */
  aside: Parking[]
}

type Extras = [
  held: true | null,
  oversize: boolean,
  partitionKey: string | null,
  partition: number | null,
  timestamp: unknown,
  headers: unknown,
]

/** PostgreSQL counts microseconds from the year 2000. */
const EPOCH_MS = Date.UTC(2000, 0, 1)
const FIXED_BYTES = 24

/**
 * Each row is its id and time (8 bytes each), the lengths of its key and value (4 each, -1 for null), any extras as
 * JSON, a zero byte, and then, unless it is held or oversize, the key and the value.
 */
export function unpack(topic: string, packed: Buffer, maxMessageBytes: number): Unpacked {
  const batch: Unpacked = { ids: [], rows: [], aside: [] }
  const hasValidTopic = isTopicName(topic)
  let at = 0
  const take = (length: number): Buffer | null => {
    if (length < 0) return null
    at += length
    return packed.subarray(at - length, at)
  }
  while (at < packed.length) {
    const id = int64(packed, at)
    if (!Number.isSafeInteger(id)) throw idTooLarge()
    const createdAt = EPOCH_MS + Math.floor(int64(packed, at + 8) / 1000)
    const keyLength = packed.readInt32BE(at + 16)
    const valueLength = packed.readInt32BE(at + 20)
    at += FIXED_BYTES
    const end = packed[at] === 0 ? at : packed.indexOf(0, at)
    const extras: Extras | undefined = end > at ? JSON.parse(packed.toString('utf8', at, end)) : undefined
    at = end + 1
    batch.ids.push(id)
    if (extras?.[0]) batch.aside.push({ id })
    else if (extras?.[1]) batch.aside.push({ id, error: tooLarge(keyLength, valueLength, maxMessageBytes) })
    else {
      const row: OutboxRow = { topic, key: take(keyLength), value: take(valueLength), id, createdAt }
      try {
        if (!hasValidTopic) throw new Error('its topic is not 1 to 249 letters, digits, ".", "_" or "-"')
        batch.rows.push(extras ? withExtras(row, extras) : row)
      } catch (cause) {
        batch.aside.push({
          id,
          error: new DeimosError('MESSAGE_REFUSED', `The row cannot be sent: ${messageOf(cause)}.`),
        })
      }
    }
  }
  return batch
}

function int64(bytes: Buffer, at: number): number {
  return bytes.readInt32BE(at) * 2 ** 32 + bytes.readUInt32BE(at + 4)
}

function withExtras(row: OutboxRow, [, , partitionKey, partition, timestamp, headers]: Extras): OutboxRow {
  if (partition !== null && partition < 0) throw new Error('its "partition" is negative')
  if (timestamp !== null && (typeof timestamp !== 'number' || timestamp < 0)) {
    throw new Error('its "message_timestamp" is infinite, or before 1970')
  }
  row.headers = loadHeaders(headers)
  row.partitionKey = partitionKey ?? undefined
  row.partition = partition ?? undefined
  row.timestamp = timestamp ?? undefined
  return row
}

function tooLarge(keyLength: number, valueLength: number, limit: number): DeimosError {
  return new DeimosError(
    'MESSAGE_TOO_LARGE',
    `The message is too large: ${Math.max(0, keyLength) + Math.max(0, valueLength)} bytes, over "kafka.maxMessageBytes" ` +
      `(${limit}). Raise that and the topic's max.message.bytes, and retry it; or discard it.`,
  )
}

function idTooLarge(): DeimosError {
  return new DeimosError(
    'ARGUMENT_INVALID',
    'A row of kafka_messages has an id past 2^53. Let its sequence give the ids.',
  )
}
