import { randomUUID } from 'node:crypto'
import { PRIORITIES, type Priority } from '../backends/publish-backend.js'
import { parseOptions, suggest } from '../config/parse-options.js'
import { DeimosError } from '../errors.js'
import { checkNames, invalid, listOf, PUBLISH_OPTIONS } from '../producers/call-options.js'
import type { Producers } from '../producers/producers.js'
import { timestamp } from '../schema-backends/avro/logical-time.js'
import { type EventPayload, eventEncoding } from './event-encoding.js'
import type { BoundHandler, EventHandler, EventMetadata } from './event-handler.js'
import { type EventOptions, type EventPublishOptions, eventOptions } from './event-options.js'

/** One type of event on one topic. `Body` is what `publish` takes, and `Received` what a handler gets. */
export interface DomainEvent<Body = unknown, Received = Body> {
  readonly name: string
  readonly type: string
  /** With its prefix. */
  readonly topic: string
  publish(body: Body, options?: EventPublishOptions): Promise<void>
  /** The options hold for every event. */
  publishList(bodies: readonly Body[], options?: EventPublishOptions): Promise<void>
  /** For the `handlers` of `deimos.eventConsumer`. */
  handler(handle: (body: Received, metadata: EventMetadata) => unknown): EventHandler
}

const OPTIONS = [...PUBLISH_OPTIONS, 'eventTime', 'priority']
const MICROS = timestamp(6, true)

export function defineEvent<Body, Received>(
  producers: Producers,
  given: EventOptions<Body>,
): DomainEvent<Body, Received> {
  const settings = parseOptions(eventOptions, given, `event "${given?.type}"`)
  const { type, priority: usual, keyOf, name = type, ...shared } = settings
  const encoding = eventEncoding(producers.runtime, settings)
  const producer = producers.add<EventPayload>({ ...shared, ...encoding, name, key: 'plain' })
  producer.eventType = type

  const keyFor = (body: Body): unknown => {
    const key = keyOf ? keyOf(body) : randomUUID()
    if (key !== undefined && key !== null) return key
    throw new DeimosError('KEY_INVALID', `The "keyOf" of event "${type}" gave no key for this body.`)
  }

  const publishList = async (bodies: readonly Body[], options: EventPublishOptions = {}): Promise<void> => {
    checkNames(options, OPTIONS)
    const { eventTime = new Date(), priority = usual, transaction, backend, key, ...around } = options
    checkPriority(priority)
    checkTime(eventTime)
    const list = listOf(bodies)
    if (producer.disabled) return
    const messages = list.map((body) => {
      if (body === undefined) throw new DeimosError('PAYLOAD_INVALID', `The body of event "${type}" is undefined.`)
      return { ...around, key: key ?? keyFor(body), payload: { type, event_time: eventTime, body } }
    })
    await producer.publishMessages(messages, { transaction, backend }, priority)
  }

  return {
    name,
    type,
    topic: producer.topic,
    publish: (body, options) => publishList([body], options),
    publishList,
    handler(handle): BoundHandler {
      if (typeof handle === 'function') return { type, topic: producer.topic, encoding, handle }
      throw new DeimosError('ARGUMENT_INVALID', `The handler of event "${type}" must be a function.`)
    },
  }
}

function checkPriority(priority: Priority): void {
  if (PRIORITIES.includes(priority)) return
  throw invalid(`there is no priority "${String(priority)}" (${suggest(String(priority), PRIORITIES)})`)
}

/** By the rule of Avro's timestamp-micros, so that JSON takes just the same. */
function checkTime(time: unknown): void {
  try {
    if (time instanceof Date || (typeof time === 'string' && /^\d{4}-/.test(time))) return void MICROS.toRaw(time)
  } catch {
    // Refused below, like any other type.
  }
  throw invalid('"eventTime" must be a valid Date, or an ISO string with a zone and at most 6 digits after the seconds')
}
