import { Wakeup } from '../async/wakeup.js'
import { covers, type Filter } from './partition-filter.js'

/** Which of a consumer's partitions are paused, and until when. The latest rule that covers a partition holds. */
export class Pauses {
  #rules: { filter: Filter; until: number }[] = []
  readonly #waiting = new Set<Wakeup>()

  /** No time at all resumes. */
  set(filter: Filter, forMs: number): void {
    const kept = this.#rules.filter((rule) => !covers(filter, rule.filter))
    this.#rules = [{ filter, until: performance.now() + forMs }, ...kept]
    for (const wakeup of this.#waiting) wakeup.wake()
  }

  has(which: Filter): boolean {
    return this.#rules.length > 0 && this.#leftMs(which) > 0
  }

  async over(which: Filter, signal: AbortSignal): Promise<void> {
    const wakeup = new Wakeup()
    this.#waiting.add(wakeup)
    while (this.has(which) && !signal.aborted) await wakeup.wait(Math.ceil(this.#leftMs(which)), signal)
    this.#waiting.delete(wakeup)
  }

  #leftMs(which: Filter): number {
    return (this.#rules.find(({ filter }) => covers(filter, which))?.until ?? 0) - performance.now()
  }
}
