/** Limits how many calls run at once. Waiters are served in turn, and can give up. */
export class Slots {
  readonly #waiting = new Set<() => void>()
  #free: number

  constructor(size: number) {
    this.#free = size
  }

  /** Gives false, and takes nothing, when the signal aborts first. */
  take(signal: AbortSignal): boolean | Promise<boolean> {
    if (signal.aborted) return false
    if (this.#free > 0) {
      this.#free--
      return true
    }
    return new Promise((resolve) => {
      const leave = (): void => {
        this.#waiting.delete(leave)
        signal.removeEventListener('abort', leave)
        resolve(!signal.aborted)
      }
      this.#waiting.add(leave)
      signal.addEventListener('abort', leave)
    })
  }

  give(): void {
    const [next] = this.#waiting
    if (next) next()
    else this.#free++
  }
}
