import type { EncodedMessage } from '../kafka/messages.js'

export interface ProducerEvents {
  /** A backend took the messages, or will when the transaction commits. */
  'producer.published': {
    producer: string
    topic: string
    backend: string
    messages: readonly EncodedMessage[]
    /** Before encoding, in the order of `messages`. */
    originals: readonly { key?: unknown; payload: unknown }[]
    durationMs: number
  }
  /** The call rejects with the same error. */
  'producer.failed': { producer: string; topic: string; backend: string; count: number; error: Error }
  /** A send failed after its `publish` had returned. */
  'producer.undelivered': { messages: readonly EncodedMessage[]; error: Error }
}
