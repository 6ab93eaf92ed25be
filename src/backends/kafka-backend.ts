import type { KafkaClient } from '../kafka/client.js'
import type { EncodedMessage } from '../kafka/messages.js'
import type { Refusal, Sender } from '../kafka/sender.js'
import type { Runtime } from '../runtime.js'
import { PartlySentError } from './partly-sent-error.js'
import type { PublishBackend } from './publish-backend.js'

/** Sends at once, and resolves when the broker has acknowledged. */
export class KafkaBackend implements PublishBackend {
  readonly #runtime: Runtime
  #current: { client: KafkaClient; sender: Sender } | undefined

  constructor(runtime: Runtime) {
    this.#runtime = runtime
  }

  /** One sender for all direct sends, so that they share requests and keep their order. */
  get sender(): Sender {
    const client = this.#runtime.kafka
    if (this.#current?.client !== client) this.#current = { client, sender: client.sender() }
    return this.#current.sender
  }

  async publish(messages: readonly EncodedMessage[]): Promise<void> {
    throwIfRefused(await this.sender.send(messages), messages.length)
  }

  async close(): Promise<void> {
    const current = this.#current
    this.#current = undefined
    await current?.sender.close()
  }
}

export function throwIfRefused(refusals: readonly Refusal[], total: number): void {
  const first = refusals[0]
  if (first) throw total === 1 ? first.error : new PartlySentError(refusals, total)
}
