import type { Queryable } from '../database/queryable.js'
import type { EncodedMessage } from '../kafka/messages.js'

/** Takes encoded messages to where they go. */
export interface PublishBackend {
  /** Keeps the order of the list, and of calls. Inside a database transaction it is called after the commit. */
  publish(messages: readonly EncodedMessage[]): Promise<void>
  /** Is called in place of `publish`, before the commit, by a backend that stores its messages in the database. */
  publishInTransaction?(messages: readonly EncodedMessage[], transaction: Queryable): Promise<void>
  /** Resolves when all that `publish` accepted has been delivered or reported. */
  flush?(): Promise<void>
  /** Follows a flush, on `deimos.stop`. */
  close?(): Promise<void>
}

export const BACKEND_NAMES = ['kafka', 'kafka-async', 'outbox', 'test'] as const
export type BackendName = (typeof BACKEND_NAMES)[number]
export type BackendChoice = BackendName | PublishBackend

export const PRIORITIES = ['essential', 'standard', 'low', 'batched'] as const
/** How soon an event that goes straight to Kafka is sent, and whether its caller waits. */
export type Priority = (typeof PRIORITIES)[number]
