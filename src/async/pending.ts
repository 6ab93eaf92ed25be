/** Work in the background that a commit, a flush or a stop must wait for. */
export class Pending {
  readonly #promises = new Set<Promise<unknown>>()

  get size(): number {
    return this.#promises.size
  }

  add<T>(promise: Promise<T>): Promise<T> {
    const forget = (): boolean => this.#promises.delete(promise)
    this.#promises.add(promise)
    promise.then(forget, forget)
    return promise
  }

  /** Waits for what is in hand now, and gives the errors. */
  settled(): Promise<unknown[]> {
    return errorsOf(this.#promises)
  }

  /** Gives a `settled` for only what is added from now on. */
  fromNow(): () => Promise<unknown[]> {
    const earlier = new Set(this.#promises)
    return () => errorsOf([...this.#promises].filter((promise) => !earlier.has(promise)))
  }
}

async function errorsOf(promises: Iterable<Promise<unknown>>): Promise<unknown[]> {
  const results = await Promise.allSettled(promises)
  return results.flatMap((result) => (result.status === 'rejected' ? [result.reason] : []))
}
