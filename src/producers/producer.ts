import type { CallOptions, OutgoingMessage, PublishOptions } from './outgoing-message.js'

/** Publishes to one topic. A call that holds an invalid message publishes none. */
export interface Producer<Payload = unknown> {
  readonly name: string
  /** With its prefix. */
  readonly topic: string
  publish(payload: Payload, options?: PublishOptions): Promise<void>
  /** The options hold for every message. */
  publishList(payloads: readonly Payload[], options?: PublishOptions): Promise<void>
  /** For messages with keys, headers or partitions of their own, tombstones among them. */
  publishMessages(messages: readonly OutgoingMessage<Payload>[], options?: CallOptions): Promise<void>
  tombstone(key: unknown, options?: Omit<PublishOptions, 'key'>): Promise<void>
}
