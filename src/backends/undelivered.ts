import { AsyncResource } from 'node:async_hooks'
import { toError } from '../errors.js'
import type { EncodedMessage } from '../kafka/messages.js'
import type { Runtime } from '../runtime.js'
import { PartlySentError } from './partly-sent-error.js'

/** Hands over messages whose send failed after their `publish` had returned. */
export class Undelivered {
  readonly #runtime: Runtime
  /** The user's hook runs outside the transaction and the producer scopes of whichever call began the send. */
  readonly #context = new AsyncResource('deimos.undelivered')

  constructor(runtime: Runtime) {
    this.#runtime = runtime
  }

  /** Leaves out what the broker did take. Resolves to the messages that no hook has taken, and never rejects. */
  async report(sent: readonly EncodedMessage[], thrown: unknown): Promise<readonly EncodedMessage[]> {
    const { logger, instruments, settings } = this.#runtime
    const error = toError(thrown)
    const messages =
      error instanceof PartlySentError ? error.refusals.map(({ index }) => sent[index] as EncodedMessage) : sent
    const fields = { topics: [...new Set(messages.map(({ topic }) => topic))], count: messages.length }
    logger.error({ ...fields, err: error }, 'Messages were not delivered')
    instruments.emit('producer.undelivered', { messages, error })
    const { onUndelivered } = settings.producers
    if (!onUndelivered) return messages
    try {
      await this.#context.runInAsyncScope(() => onUndelivered(messages, error))
      return []
    } catch (err) {
      logger.error({ ...fields, err }, 'producers.onUndelivered failed')
      return messages
    }
  }
}
