import { isTopicName } from '../../config/option-types.js'
import type { EncodedMessage, FetchedMessage, RawHeaders } from '../../kafka/messages.js'
import type { FailedMessage } from '../extension.js'

const PREFIX = 'deimos-dead-'
const REPLAY_OF = `${PREFIX}replay-of`
const DISCARDED = `${PREFIX}discarded`
/** An error may quote a whole payload, and the letter has to fit its topic. */
const MAX_ERROR_LENGTH = 1000

/** A record of a dead-letter topic, or of a replay topic, taken apart. */
export interface Letter {
  groupId: string
  topic: string
  partition: number
  error: string
  attempts: number
  original: FetchedMessage
}

/** The original bytes, key and headers, with ours added. */
export function writeLetter(deadLetterTopic: string, failed: FailedMessage): EncodedMessage {
  const { raw, error } = failed
  const { code } = error as { code?: unknown }
  const ours = {
    group: failed.groupId,
    consumer: failed.consumer,
    topic: failed.topic,
    partition: failed.partition,
    offset: raw.offset,
    timestamp: raw.timestamp,
    attempts: failed.attempts,
    error: String(error.message).slice(0, MAX_ERROR_LENGTH),
    'error-code': String(typeof code === 'string' ? code : error.name).slice(0, 100),
  }
  const added = Object.entries(ours).map(([name, value]) => [PREFIX + name, Buffer.from(String(value))])
  const headers = { ...withoutOurs(raw.headers), ...Object.fromEntries(added) }
  // The letters of one partition stay together, and so in order.
  const partitionKey = `${failed.topic}/${failed.partition}`
  return { topic: deadLetterTopic, key: raw.key, value: raw.value, headers, partitionKey }
}

/** Gives nothing for a record that someone else wrote. */
export function readLetter(record: FetchedMessage): Letter | undefined {
  const text = (name: string): string | undefined => textOf(record, PREFIX + name)
  const number = (name: string): number => (/^-?\d{1,15}$/.test(text(name) ?? '') ? Number(text(name)) : Number.NaN)
  const [groupId, topic] = [text('group'), text('topic')]
  const [partition, offset] = [number('partition'), number('offset')]
  if (!groupId || !topic || !isTopicName(topic) || !(partition >= 0 && offset >= 0)) return undefined
  const { key, value } = record
  const timestamp = Number.isNaN(number('timestamp')) ? record.timestamp : number('timestamp')
  const original = { key, value, offset, timestamp, headers: withoutOurs(record.headers) }
  return { groupId, topic, partition, error: text('error') ?? '', attempts: number('attempts') || 0, original }
}

/** The record that sends a letter back to its consumer, or notes that it is not wanted. */
export function writeReplay(topic: string, id: string, record: FetchedMessage, discard: boolean): EncodedMessage {
  const headers = { ...record.headers, [REPLAY_OF]: Buffer.from(id), ...(discard && { [DISCARDED]: Buffer.from('1') }) }
  return { topic, partition: 0, key: record.key, value: discard ? null : record.value, headers }
}

export function replayedId(record: FetchedMessage): string | undefined {
  return textOf(record, REPLAY_OF)
}

export function isDiscard(record: FetchedMessage): boolean {
  return textOf(record, DISCARDED) !== undefined
}

function textOf(record: FetchedMessage, name: string): string | undefined {
  const value = record.headers?.[name]
  return Buffer.isBuffer(value) ? value.toString() : undefined
}

function withoutOurs(headers: RawHeaders | undefined): RawHeaders | undefined {
  const kept = Object.entries(headers ?? {}).filter(([name]) => !name.startsWith(PREFIX))
  return kept.length > 0 ? Object.fromEntries(kept) : undefined
}
