import type { BackendChoice } from '../backends/publish-backend.js'

type HeaderValue = string | number | boolean | bigint | Uint8Array | null

/** A list repeats the header, and `undefined` leaves it out. */
export type OutgoingHeaders = Record<string, HeaderValue | HeaderValue[] | undefined>

export interface MessageOptions {
  /** In place of the one that the producer takes from the payload. */
  key?: unknown
  headers?: OutgoingHeaders
  /** Hashed in place of the key to choose the partition. */
  partitionKey?: string
  partition?: number
  timestamp?: Date | number
}

export interface OutgoingMessage<Payload = unknown> extends MessageOptions {
  /** `null` is a tombstone. */
  payload: Payload | null
}

export interface CallOptions {
  /** An EntityManager, a QueryRunner or a pg client, inside a transaction. */
  transaction?: object
  /** For this call only. A direct send can overtake messages that wait in the outbox or the buffer. */
  backend?: BackendChoice
}

export interface PublishOptions extends MessageOptions, CallOptions {}
