import { Wakeup } from '../../async/wakeup.js'
import type { Queryable } from '../../database/queryable.js'
import { allTopics, type FoundTopic, recentTopics } from '../sql/find-topics.js'
import type { LeaseKeeper } from './lease-keeper.js'
import type { RelayContext } from './relay-context.js'

const SHORTEST_PAUSE_MS = 3
const SLOWDOWN = 1.5
/** A sweep comes as often as it can while it takes this share of the time. */
const SWEEP = { share: 0.01, minMs: 1000, maxMs: 30_000 }

/**
 * Finds the topics that have rows, so that nothing depends on a wake-up. A poll looks only past the horizon. A sweep
 * looks at all, and so also finds a row that was given a low id by hand.
 */
export class Scanner {
  readonly wakeup = new Wakeup()
  readonly #context: RelayContext
  readonly #database: Queryable
  readonly #leases: LeaseKeeper
  /** Every row up to this id has been seen. */
  #scannedId = 0
  #sweepAt = 0
  #pauseMs = SHORTEST_PAUSE_MS

  constructor(context: RelayContext, database: Queryable, leases: LeaseKeeper) {
    this.#context = context
    this.#database = database
    this.#leases = leases
  }

  sweepNow(): void {
    this.#sweepAt = 0
    this.wakeup.wake()
  }

  /** Gives the pause before the next scan: short while polls are what finds the rows, and growing when they are not. */
  async scan(): Promise<number> {
    const { horizon, runtime } = this.#context
    try {
      await horizon.advance(this.#database)
      const { safe } = horizon
      const recent = performance.now() < this.#sweepAt ? await recentTopics(this.#database, this.#scannedId) : undefined
      this.#scannedId = safe
      const pauseMs = this.#wake(recent ?? (await this.#sweep())) ? SHORTEST_PAUSE_MS : this.#pauseMs * SLOWDOWN
      this.#pauseMs = Math.min(pauseMs, runtime.settings.outbox.pollEveryMs)
      return this.#pauseMs
    } catch (error) {
      // The database that answers next may be a standby, whose sequence is behind.
      this.#forgetIds()
      this.#sweepAt = 0
      throw error
    }
  }

  async #sweep(): Promise<FoundTopic[]> {
    const settled = new Map([...this.#leases.held].map(([topic, relay]) => [topic, relay.settledId]))
    const began = performance.now()
    this.#sweepAt = Number.POSITIVE_INFINITY
    const found = await allTopics(this.#database)
    const waitMs = Math.min(SWEEP.maxMs, Math.max(SWEEP.minMs, (performance.now() - began) / SWEEP.share))
    // Unless another was asked for meanwhile.
    this.#sweepAt = Math.min(this.#sweepAt, began + waitMs)
    if (found.some(({ topic, firstId }) => firstId <= (settled.get(topic) ?? Number.NEGATIVE_INFINITY)))
      this.#forgetIds()
    return found
  }

  /** Gives whether any topic was idle. */
  #wake(found: FoundTopic[]): boolean {
    let wasIdle = false
    for (const { topic, firstId } of found) {
      this.#context.horizon.saw(firstId)
      this.#leases.noticed(topic)
      if (this.#leases.held.get(topic)?.wake()) wasIdle = true
    }
    return wasIdle
  }

  #forgetIds(): void {
    this.#context.horizon.reset()
    this.#scannedId = 0
    for (const relay of this.#leases.held.values()) relay.rewind()
  }
}
