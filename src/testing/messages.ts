import type { Priority } from '../backends/publish-backend.js'
import type { MessageHeaders } from '../consumers/delivery.js'
import type { OutgoingHeaders } from '../producers/outgoing-message.js'

/** A message that was sent, decoded from its bytes. */
export interface SentMessage<Payload = unknown> {
  /** With its prefix. */
  topic: string
  /** `null` for a tombstone. */
  payload: Payload | null
  key: unknown
  headers: MessageHeaders
  partitionKey: string | undefined
  partition: number
  timestamp: number
}

export interface SentEvent<Body = unknown> extends Omit<SentMessage, 'payload'> {
  type: string
  body: Body
  eventTime: Date
  /** Not known for an event that came through the real outbox. */
  priority: Priority | undefined
}

/** What else an expected message has. What is left out is not compared. */
export interface MessageDetails {
  key?: unknown
  /** The message may have more. */
  headers?: OutgoingHeaders
  partitionKey?: string
  partition?: number
}

export interface EventDetails extends MessageDetails {
  eventTime?: Date
  priority?: Priority
}

/** A message for a consumer. */
export interface FedMessage {
  /** `null` is a tombstone, and a Buffer is delivered as it is. */
  payload: unknown
  /** Taken from the payload by default, for a key that is made of its fields. */
  key?: unknown
  headers?: OutgoingHeaders
  timestamp?: Date | number
  /** By default the one after the partition's last. */
  offset?: number
}

/** Where fed messages seem to come from. */
export interface FeedOptions {
  /** The consumer's first topic by default. */
  topic?: string
  partition?: number
  retryCount?: number
}

/** Any part of a value, at any depth. */
export type Part<T> = T extends Date | Uint8Array ? T : T extends object ? { [Name in keyof T]?: Part<T[Name]> } : T
