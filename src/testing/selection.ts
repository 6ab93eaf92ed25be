import { suggest } from '../config/parse-options.js'
import { DeimosError } from '../errors.js'
import type { Features } from '../features.js'
import { isRecord } from '../schema-backends/mismatch.js'
import type { SentEvent, SentMessage } from './messages.js'
import type { Sent, SentLog } from './sent-log.js'

/** A producer or an event, or else a topic, a producer's name or an event's type. */
export type Target = string | { readonly name: string; readonly topic: string }

/** What was sent, parted by whether it is of the target. */
export interface Selection<Item> {
  /** Such as `message to "orders"`. */
  label: string
  chosen: Item[]
  others: Item[]
}

export function selectMessages(features: Features, log: SentLog, target: Target | undefined): Selection<SentMessage> {
  const { all } = log
  if (target === undefined) return { label: 'message', chosen: all.map(messageOf), others: [] }
  const { producers } = features
  const isTopic = typeof target === 'string' && log.kafka.broker.topics.find(target) !== undefined
  const named = producers.all.filter(({ name, topic, settings }) =>
    typeof target === 'string'
      ? [name, topic, settings.topic].includes(target)
      : name === target?.name && topic === target.topic,
  )
  if (!isTopic && named.length === 0) {
    const known = [...log.kafka.broker.topics.names(), ...producers.all.map(({ name }) => name)]
    throw unknown('producer or topic', target, known)
  }
  const isChosen = ({ stored, source }: Sent): boolean =>
    stored.topic === target ||
    named.some(
      (each) => each.topic === stored.topic && (!source || source.producer === each || each.settings.topic === target),
    )
  return {
    label: `message to "${typeof target === 'string' ? target : target.topic}"`,
    chosen: all.filter(isChosen).map(messageOf),
    others: all.filter((sent) => !isChosen(sent)).map(messageOf),
  }
}

export function selectEvents({ producers }: Features, log: SentLog, target: Target | undefined): Selection<SentEvent> {
  const defined = producers.all.filter(({ eventType }) => eventType !== undefined)
  const isAmong = (list: typeof defined, type: unknown, topic: string): boolean =>
    list.some((each) => each.eventType === type && each.topic === topic)
  const all = log.all
    .filter(({ payload, stored }) => isRecord(payload) && isAmong(defined, payload.type, stored.topic))
    .map(eventOf)
  if (target === undefined) return { label: 'event', chosen: all, others: [] }
  const named = defined.filter(({ name, topic, eventType }) =>
    typeof target === 'string' ? eventType === target : name === target?.name && topic === target.topic,
  )
  if (!named[0]) {
    const known = defined.map(({ eventType }) => String(eventType))
    throw unknown('event', target, known)
  }
  return {
    label: `event "${named[0].eventType}"`,
    chosen: all.filter(({ type, topic }) => isAmong(named, type, topic)),
    others: all.filter(({ type, topic }) => !isAmong(named, type, topic)),
  }
}

/** A misspelt name must not make "nothing was sent" pass. */
export function unknown(what: string, target: unknown, known: readonly string[]): DeimosError {
  const name = isRecord(target) ? target.name : target
  if (typeof name !== 'string') return new DeimosError('ARGUMENT_INVALID', `Expected the ${what}, or its name.`)
  return new DeimosError('NOT_FOUND', `This instance has no ${what} "${name}" (${suggest(name, [...new Set(known)])}).`)
}

function messageOf({ stored, payload, key, headers }: Sent): SentMessage {
  const { topic, partitionKey, partition, timestamp } = stored
  return { topic, payload, key, headers, partitionKey, partition, timestamp }
}

function eventOf(sent: Sent): SentEvent {
  const { payload, ...around } = messageOf(sent)
  const { type, body, event_time } = payload as { type: string; body: unknown; event_time: Date | string }
  return { type, body, eventTime: new Date(event_time), priority: sent.source?.priority, ...around }
}
