/** Lets one loop wait until it is woken. A wake-up that comes while the loop is busy is kept for its next wait. */
export class Wakeup {
  #pending = false
  #waiter: (() => void) | undefined

  wake(): void {
    this.#pending = true
    this.#waiter?.()
  }

  /** Resolves to whether it was woken, as opposed to timed out or aborted. */
  async wait(ms: number, signal?: AbortSignal): Promise<boolean> {
    if (!this.#pending && !signal?.aborted) {
      await new Promise<void>((resolve) => {
        const done = (): void => {
          clearTimeout(timer)
          signal?.removeEventListener('abort', done)
          this.#waiter = undefined
          resolve()
        }
        const timer = Number.isFinite(ms) ? setTimeout(done, Math.max(0, ms)) : undefined
        signal?.addEventListener('abort', done)
        this.#waiter = done
      })
    }
    const woken = this.#pending
    this.#pending = false
    return woken
  }
}
