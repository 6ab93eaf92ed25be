import type { ConsumedMessage, MessageSource } from '../consumers/delivery.js'

/** A message that is kept in the database. */
export interface KeptMessage extends MessageSource, ConsumedMessage {
  /** Why `key` and `payload` are bytes, if they are. */
  decodeError?: string
}

/** A handled message. Without an `entityId` it was not kept, so its `key` and `payload` are `undefined`. */
export interface CheckpointRecord extends KeptMessage {
  checksum: string
  entityId: string | null
  eventTime: Date
  eventType: string | null
  eventVersion: string | null
  createdAt: Date
  expiresAt: Date
}

export interface StoredFailure extends KeptMessage {
  id: string
  error: string
  stack: string | null
  attempts: number
  failedAt: Date
}

export interface FailureStatus {
  consumer: string
  groupId: string
  topic: string
  count: number
  oldestAgeMs: number
}

/** Failures by their ids, all of one consumer, or all. */
export type FailureSelection = { ids: readonly string[] } | { consumer: string } | { all: true }

export interface StoredFailures {
  /** Oldest first; 100 by default. */
  list(filter?: { consumer?: string; limit?: number }): Promise<StoredFailure[]>
  /** Runs each through its consumer in this process, oldest first. One that fails again stays, with its new error. */
  retry(selection: FailureSelection): Promise<{ handled: number; failed: { id: string; error: string }[] }>
  /** Deletes them for good, and gives their number. */
  discard(selection: FailureSelection): Promise<number>
}

type EntityId = string | number | bigint

/** What consumers with the `checkpoint` option have recorded. */
export interface CheckpointStore {
  readonly failures: StoredFailures
  /** An entity's events in their order; without `entityId`, the newest records first. 100 by default. */
  list(filter?: {
    consumer?: string
    entityId?: EntityId
    eventType?: string
    limit?: number
  }): Promise<CheckpointRecord[]>
  /** Runs an entity's events through their consumers again, in order and in one transaction. Gives their number. */
  reprocess(filter: { entityId: EntityId; consumer?: string }): Promise<number>
  /** Deletes the records that have expired, as running consumers do by themselves. Gives their number. */
  expire(): Promise<number>
}
