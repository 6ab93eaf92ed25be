import { withDeadline } from '../../async/deadline.js'
import { type ErrorCode, isDeimosError, messageOf } from '../../errors.js'
import { showError } from '../show.js'

/** It is empty while the first read is under way. */
export interface Reading<T> {
  value?: T
  error?: string
  code?: ErrorCode | undefined
}

/** How long a page waits for a read, before it gets the one before. */
const PATIENCE_MS = 1500
const LATE_MS = 10_000
/** A read on a dead connection may never end. */
const ABANDON_MS = 60_000

/** Something that all open pages read together: one read at a time, whose slowness or failure holds up no other. */
export class Source<T> {
  last: Reading<T> = {}
  readonly #read: () => Promise<T>
  #readAt = Number.NEGATIVE_INFINITY
  #running: { since: number; waited: Promise<void> } | undefined
  #silentSince: number | undefined
  #isExpired = false

  constructor(read: () => Promise<T>) {
    this.#read = read
  }

  async get(maxAgeMs: number): Promise<Reading<T>> {
    const now = performance.now()
    const isDue = this.#running
      ? now - this.#running.since >= ABANDON_MS
      : this.#isExpired || now - this.#readAt >= maxAgeMs
    if (isDue) this.#start(now)
    await this.#running?.waited
    const isLate = this.#silentSince !== undefined && performance.now() - this.#silentSince >= LATE_MS
    // An outage's own error says more than its silence.
    return isLate && this.last.error === undefined ? { error: `No answer within ${LATE_MS / 1000} s.` } : this.last
  }

  /** Has the next page read anew. A read that is under way may be from before the change, so it does not count. */
  expire(): void {
    this.#isExpired = true
  }

  #start(since: number): void {
    const finish = (reading: Reading<T>): void => {
      if (this.#running?.since !== since) return
      this.last = reading
      this.#readAt = performance.now()
      this.#running = undefined
      this.#silentSince = undefined
    }
    const done = Promise.resolve()
      .then(this.#read)
      .then(
        (value) => finish({ value }),
        (error) => finish({ error: showError(messageOf(error)), code: isDeimosError(error) ? error.code : undefined }),
      )
    this.#isExpired = false
    this.#silentSince ??= since
    this.#running = { since, waited: withDeadline(done, PATIENCE_MS, () => new Error('slow')).catch(() => {}) }
  }
}
