import type { CheckpointMetadata } from '../checkpoints/checkpoint-metadata.js'

type HeaderValue = string | Buffer | null

/** A value is text, or bytes when it is not UTF-8. A repeated header has a list. */
export type MessageHeaders = Record<string, HeaderValue | HeaderValue[]>

export interface ConsumedMessage<Payload = unknown> {
  /** `null` for a tombstone. */
  payload: Payload | null
  /** `null` when the message has none. Without the `key` option: text, or bytes when it is not UTF-8. */
  key: unknown
  offset: number
  headers: MessageHeaders
  /** Milliseconds since the epoch. */
  timestamp: number
}

export interface MessageSource {
  consumer: string
  groupId: string
  topic: string
  partition: number
}

export interface BatchMetadata extends MessageSource, CheckpointMetadata {
  /** 0 on the first attempt in this process. */
  retryCount: number
  /** Whether this is a dead letter that was sent back. Its topic, partition and offset are the original ones. */
  replayed: boolean
  /**
   * Aborts at the time limit, a rebalance or a stop. A call that uses it, and returns after it aborted, may have left
   * work undone, so its messages come again. `mark()` says that they are handled all the same.
   */
  readonly signal: AbortSignal
  /** Says that the partition is handled up to and including this offset; by default, this call's last message. */
  mark(offset?: number): void
  /** Commits what is marked or handled, now. */
  commit(): Promise<void>
}

export interface MessageMetadata extends BatchMetadata, Omit<ConsumedMessage, 'payload'> {}

/** One call of a handler. Middleware may change or replace `messages`, which holds one for the kind `message`. */
export interface Delivery {
  readonly kind: 'message' | 'batch'
  messages: ConsumedMessage[]
  readonly metadata: BatchMetadata
}

/** If it returns without an error, the messages count as handled, whether or not it called `next`. */
export type Middleware = (delivery: Delivery, next: () => Promise<void>) => unknown

/** Tells whether an error of decoding or handling should stop the process. */
export type FatalCheck = (error: Error, source: MessageSource & { offset: number }) => boolean
