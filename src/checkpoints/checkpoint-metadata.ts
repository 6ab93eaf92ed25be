import type { PoolClient } from 'pg'

/** What a handler says of the event in a message. */
export interface Acknowledgement {
  /** With it the message is kept, so that the entity's events can be reprocessed. */
  entityId?: string | number | bigint
  /** Orders the entity's events. The message's timestamp by default. */
  eventTime?: Date
  eventType?: string
  eventVersion?: string | number
}

export interface Checkpoint {
  /** The transaction that records the message: a pg client, or an EntityManager under TypeORM. */
  transaction<Tx = PoolClient>(): Tx
  /** Adds to the message's record. A batch handler says which message. */
  acknowledge(event: Acknowledgement, message?: { offset: number }): void
  /** Whether the message was handled before, and `deimos.checkpoints.reprocess` brings it again. */
  readonly reprocessing: boolean
}

/** What the `checkpoint` option adds to a handler's metadata. */
export interface CheckpointMetadata {
  checkpoint?: Checkpoint
}
