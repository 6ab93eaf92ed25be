import type { EncodedMessage } from '../kafka/messages.js'

export interface RelayEvents {
  /** Kafka has a batch. Each message's `createdAt` is when its row was inserted, in milliseconds since the epoch. */
  'relay.sent': {
    topic: string
    messages: readonly (EncodedMessage & { createdAt: number })[]
    /** Rows that a later one of their key replaced. */
    compacted: number
    durationMs: number
  }
  'relay.parked': { topic: string; id: string; error: Error }
  /** The rows stay, and are tried again. `topic` is absent when the failure is not one topic's. */
  'relay.failed': { topic?: string; error: Error; retryInMs: number }
  'relay.leased': { topic: string }
  'relay.released': { topic: string }
}
