import type { Consumer } from '../consumers/consumer.js'
import type { DeimosError } from '../errors.js'
import type { DomainEvent } from '../events/event.js'
import type { Producer } from '../producers/producer.js'
import type { EventDetails, FedMessage, FeedOptions, MessageDetails, Part, SentEvent, SentMessage } from './messages.js'

/** A producer, its name, or a topic. */
export type MessageTarget<Payload = unknown> =
  ({ name: string; topic: string } & Partial<Pick<Producer<Payload>, 'publishMessages'>>) | string
/** An event, or its type. */
export type EventTarget<Body = unknown> = Pick<DomainEvent<never, Body>, 'name' | 'type' | 'topic' | 'handler'> | string
/** A consumer, its name, or a topic, which stands for all that read it. */
export type ConsumerTarget = Pick<Consumer, 'name' | 'groupId'> | string

type OneMessage = Omit<FedMessage, 'payload'> & FeedOptions

/** An instance that was switched to memory, as a test sees it. */
export interface TestKit {
  /** Forgets all that was sent and delivered. Await it between tests. */
  reset(): Promise<void>

  /** Decoded, in the order sent. Events are among them, as `{ type, event_time, body }`. */
  sent<Payload = unknown>(to?: MessageTarget<Payload>): SentMessage<Payload>[]
  events<Body = unknown>(event?: EventTarget<Body>): SentEvent<Body>[]

  /** Throws unless some message has exactly this payload. `null` is a tombstone. */
  assertSent<Payload>(to: MessageTarget<Payload>, payload: NoInfer<Payload> | null, details?: MessageDetails): void
  assertSentIncluding<Payload>(to: MessageTarget<Payload>, part: NoInfer<Part<Payload>>, details?: MessageDetails): void
  assertSentNothing(to?: MessageTarget): void
  assertSentEvent<Body>(event: EventTarget<Body>, body: NoInfer<Body>, details?: EventDetails): void
  assertSentEventIncluding<Body>(event: EventTarget<Body>, part: NoInfer<Part<Body>>, details?: EventDetails): void
  assertSentNoEvent(event?: EventTarget): void

  /** Encodes, decodes, and runs middleware and handler once. Their error is thrown. */
  consume(consumer: ConsumerTarget, payload: unknown, options?: OneMessage): Promise<void>
  consumeBatch(consumer: ConsumerTarget, messages: readonly FedMessage[], options?: FeedOptions): Promise<void>
  /** Feeds an event to the consumers of its topic. */
  consumeEvent<Body>(
    event: Pick<DomainEvent<Body, unknown>, 'name' | 'topic' | 'publish'> | string,
    body: NoInfer<Body>,
    options?: Omit<OneMessage, 'topic'> & { eventTime?: Date },
  ): Promise<void>
  /** Rejects unless the consumer's schema refuses the message, and gives the refusal. No handler runs. */
  assertRefused(consumer: ConsumerTarget, payload: unknown, options?: OneMessage): Promise<DeimosError>
  /** Hands what was sent to the consumers, and then what they sent, and gives the count of messages handled. */
  deliver(): Promise<number>

  /** Publishes all that is due, of one poller or of all, and gives the count of rows. */
  poll(poller?: { name: string } | string): Promise<number>
  /** Until the next reset, the `outbox` backend writes rows, which count as sent once they are drained. */
  useRealOutbox(): void
  /** Runs the relay until the outbox is empty, and gives the count of messages sent. */
  drainOutbox(): Promise<number>
}
