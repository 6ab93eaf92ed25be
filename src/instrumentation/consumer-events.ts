import type { MessageHeaders, MessageSource as Origin } from '../consumers/delivery.js'

/** `timestamp` is that of the oldest message, in milliseconds since the epoch. */
interface Handled extends Origin {
  offset: number
  count: number
  timestamp: number
  retryCount: number
  durationMs: number
  /** Present when the handler failed. */
  error?: Error
}

export interface ConsumerEvents {
  'consumer.message': Handled
  'consumer.batch': Handled
  /** An attempt ended before any middleware, on bad bytes or for want of the schema. */
  'consumer.decodeFailed': Origin & { offset: number; retryCount: number; headers: MessageHeaders; error: Error }
  'consumer.retry': Origin & { offset: number; retryCount: number; retryInMs: number; error: Error }
  /** A stop or a rebalance ended the wait. The partition's next owner gets the message. */
  'consumer.retryAborted': Origin & { offset: number; retryCount: number }
  'consumer.deadLetter': Origin & { offset: number; deadLetterTopic: string; error: Error }
  /** `skipFailed` let the message go. */
  'consumer.skipped': Origin & { offset: number; error: Error }
  /** A handler passed `handlerTimeoutMs`, and its signal was aborted. */
  'consumer.timeout': Origin & { offset: number; error: Error }
  /** The group's offset was no longer in the partition, so reading goes on from the oldest message. */
  'consumer.offsetReset': Origin & { from: number; to: number }
  'consumer.committed': { groupId: string; offsets: { topic: string; partition: number; offset: number }[] }
  /** A database transaction met a deadlock or a serialization failure, and runs again. */
  'consumer.deadlock': { topic: string; error: Error }
  'consumer.rebalance': { groupId: string; partitions: { topic: string; partition: number }[] }
  'consumer.stopping': { groupId: string }
  'consumer.stopped': { groupId: string }
}
