import type { FetchedMessage } from '../kafka/messages.js'
import type { Runtime } from '../runtime.js'
import type { Delivery, MessageSource } from './delivery.js'

/** A message that ran out of attempts, or can never decode. */
export interface FailedMessage extends MessageSource {
  raw: FetchedMessage
  error: Error
  attempts: number
}

/** How a feature takes part in a consumer's work. */
export interface ConsumerExtension {
  /** Runs inside all middleware. `raws` are the messages as fetched; middleware may have left some out. */
  around?(delivery: Delivery, raws: readonly FetchedMessage[], next: () => Promise<void>): Promise<void>
  /** Keeps a failed message, before any dead letter is sent. The offset moves once it resolves; a rejection is retried. */
  park?(failed: FailedMessage): Promise<void>
  /** Runs before the handler's own hook. At boot, a rejection fails `deimos.start`. */
  start?(): Promise<void>
}

export interface ExtensionTarget {
  runtime: Runtime
  name: string
  groupId: string
  kind: Delivery['kind']
  keyConcurrency: number
}
