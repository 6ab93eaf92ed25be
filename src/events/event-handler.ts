import type { MessageMetadata } from '../consumers/delivery.js'
import type { EventEncoding } from './event-encoding.js'

export interface EventMetadata extends MessageMetadata {
  type: string
  eventTime: Date
}

/** What an event's `handler` method gives, for the `handlers` of an event consumer. */
export interface EventHandler {
  readonly type: string
  /** With its prefix. */
  readonly topic: string
}

export interface BoundHandler extends EventHandler {
  encoding: EventEncoding
  handle(body: unknown, metadata: EventMetadata): unknown
}
