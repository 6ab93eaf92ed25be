import { isPlainObject } from '../config/plain-object.js'
import type { EncodedMessage, RawHeaders } from '../kafka/messages.js'
import { invalid } from './call-options.js'
import type { MessageOptions, OutgoingHeaders } from './outgoing-message.js'

/** Text that PostgreSQL cannot store unchanged. */
const UNSTORABLE = /[\0\p{Surrogate}]/u
const LONE_SURROGATE = /\p{Surrogate}/u
const LAST_TIMESTAMP = Date.UTC(9999, 11, 31)

/** Checks what goes around the key and the payload, by the same rules for every backend. */
export function envelope(
  topic: string,
  key: Buffer | null,
  value: Buffer | null,
  options: MessageOptions,
): EncodedMessage {
  const { headers, partitionKey, partition } = options
  const timestamp = options.timestamp instanceof Date ? options.timestamp.getTime() : options.timestamp
  if (partitionKey !== undefined && (typeof partitionKey !== 'string' || UNSTORABLE.test(partitionKey))) {
    throw invalid('"partitionKey" must be well-formed text with no NUL character')
  }
  if (partition !== undefined && !isWithin(partition, 2 ** 31 - 1)) {
    throw invalid('"partition" must be a whole number from 0')
  }
  if (timestamp !== undefined && !isWithin(timestamp, LAST_TIMESTAMP)) {
    throw invalid('"timestamp" must be a Date, or whole milliseconds, between the years 1970 and 9999')
  }
  return {
    topic,
    key,
    value,
    headers: headers == null ? undefined : rawHeaders(headers),
    partitionKey,
    partition,
    timestamp,
  }
}

function isWithin(value: number, most: number): boolean {
  return Number.isInteger(value) && value >= 0 && value <= most
}

function rawHeaders(headers: OutgoingHeaders): RawHeaders | undefined {
  if (!isPlainObject(headers)) throw invalid('"headers" must be an object of names and values')
  const entries = Object.entries(headers).flatMap(([name, value]) => {
    if (value === undefined || (Array.isArray(value) && value.length === 0)) return []
    if (UNSTORABLE.test(name))
      throw invalid(`the header name ${JSON.stringify(name)} must be well-formed text with no NUL`)
    return [[name, Array.isArray(value) ? value.map((each) => bytesOf(name, each)) : bytesOf(name, value)]]
  })
  return entries.length > 0 ? Object.fromEntries(entries) : undefined
}

function bytesOf(name: string, value: unknown): Buffer | null {
  if (value === null) return null
  if (ArrayBuffer.isView(value)) return Buffer.from(new Uint8Array(value.buffer, value.byteOffset, value.byteLength))
  if (typeof value === 'string' && LONE_SURROGATE.test(value)) {
    throw invalid(`the header ${JSON.stringify(name)} must be well-formed text`)
  }
  if (['string', 'number', 'boolean', 'bigint'].includes(typeof value)) return Buffer.from(String(value))
  throw invalid(`the header ${JSON.stringify(name)} must be text, a number, a boolean or bytes`)
}
