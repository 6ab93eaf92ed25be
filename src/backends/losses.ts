import { DeimosError, isDeimosError } from '../errors.js'

/** Messages that failed with no caller and no hook to hear of it, until a flush reports them. */
export class Losses {
  readonly #kind: string
  #lost: { count: number; cause: Error } | undefined

  /** `kind` goes before "messages" in the error. */
  constructor(kind: string) {
    this.#kind = kind
  }

  get isEmpty(): boolean {
    return this.#lost === undefined
  }

  add(count: number, cause: Error): void {
    if (count > 0) this.#lost = { count: count + (this.#lost?.count ?? 0), cause: this.#lost?.cause ?? cause }
  }

  /** Rejects if there are any, and forgets them. */
  async report(): Promise<void> {
    const lost = this.#lost
    if (!lost) return
    // Flushes that overlap all hear of it.
    await Promise.resolve()
    if (this.#lost === lost) this.#lost = undefined
    const { count, cause } = lost
    throw new DeimosError(
      isDeimosError(cause) ? cause.code : 'KAFKA_FAILED',
      `${count} ${this.#kind} ${count === 1 ? 'message was' : 'messages were'} not delivered: ${cause.message} ` +
        'Set producers.onUndelivered to be handed such messages.',
      { cause },
    )
  }
}
