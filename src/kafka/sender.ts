import type { DeimosError } from '../errors.js'
import type { EncodedMessage, PartitionOffset } from './messages.js'

/** A message of a `send` call that was not written. */
export interface Refusal {
  /** Its place in the call's list. */
  index: number
  /**
   * MESSAGE_TOO_LARGE or MESSAGE_REFUSED: the broker will never take it as it is.
   * MESSAGE_HELD: it was not tried, because an earlier message of the call, with its topic and key, was refused.
   */
  error: DeimosError
}

export interface Sender {
  /**
   * Writes with idempotence and `acks=all`, in call order per partition, split by bytes.
   * Resolves once each message is either acknowledged or listed as refused, by ascending index.
   * Rejects when the outcome is unknown or the cause is not the message: an outage, a missing topic, an ACL.
   */
  send(messages: readonly EncodedMessage[]): Promise<Refusal[]>
  /** Ends retries: calls that are still waiting reject with STOPPED. Shared connections stay open. */
  close(): Promise<void>
}

export interface TransactionalSenderOptions {
  transactionalId: string
  transactionTimeoutMs: number
  /** How long each step is retried before it fails; `kafka.deliveryTimeoutMs` by default. */
  deliveryTimeoutMs?: number
}

/**
 * A transaction begins with the first `send` or `sendOffsets` after the last one ended. Refusals do not spoil it.
 * After any rejection only `abort` and `close` are of use. Once a newer sender has the id, calls give KAFKA_FENCED.
 */
export interface TransactionalSender extends Sender {
  sendOffsets(groupId: string, offsets: readonly PartitionOffset[]): Promise<void>
  /** Does nothing when nothing was written. A rejection leaves the outcome unknown. */
  commit(): Promise<void>
  abort(): Promise<void>
}

/** The sending half of a client. However many senders it makes, they share its connections. */
export interface SendingClient {
  sender(options?: { deliveryTimeoutMs?: number }): Sender
  /** Resolves once every earlier holder of the id is fenced, and its open transaction has ended. */
  transactionalSender(options: TransactionalSenderOptions): Promise<TransactionalSender>
  close(): Promise<void>
}
