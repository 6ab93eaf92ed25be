type Close = () => Promise<void>

/** What a client has made and must close with itself. */
export class OpenParts {
  readonly #open = new Set<Close>()

  /** Gives the function that closes this part alone. */
  add(close: Close): Close {
    const closeAndForget: Close = () => close().finally(() => this.#open.delete(closeAndForget))
    this.#open.add(closeAndForget)
    return closeAndForget
  }

  async close(): Promise<void> {
    await Promise.all([...this.#open].map((close) => close()))
  }
}
