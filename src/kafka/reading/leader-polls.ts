import { onAbort } from '../../async/unless-aborted.js'
import type { Address } from '../connection-settings.js'
import type { FetcherOptions } from '../fetcher.js'
import type { PartitionOffset } from '../messages.js'
import { partitionId } from '../partitions.js'
import { type PartitionReply, requestFetch } from './fetch-request.js'
import { Line, type LineContext } from './line.js'
import { wholeBatchSize } from './record-batches.js'

const SHORT_POLL_MS = 10

interface Wait {
  from: PartitionOffset
  /** Whether a reply has shown that there is nothing to read yet. */
  idle: boolean
  /** The lanes whose request in flight asks for it. */
  lanes: Set<Lane>
  alive(): void
  resolve(reply: PartitionReply): void
  reject(error: unknown): void
}

interface Lane {
  line: Line
  maxWaitMs(): number
  takes(wait: Wait): boolean
  busy?: boolean
}

/**
 * Fetches from one broker. A request in flight cannot be added to, so there are three connections, opened as needed.
 * The first has the long poll. A partition that misses it is watched by short polls on the second, until the next
 * long poll takes it over. The third never waits, and serves those that come while both are out.
 */
export class LeaderPolls {
  readonly #options: FetcherOptions
  readonly #lanes: Lane[]
  /** Oldest first, so that a reply that fills up starves no partition. */
  readonly #waits = new Set<Wait>()
  #scheduled = false
  #deliveredAt = Number.NEGATIVE_INFINITY

  constructor(leader: Address, context: LineContext, options: FetcherOptions, closed: AbortSignal) {
    this.#options = options
    const lane = (maxWaitMs: Lane['maxWaitMs'], takes: Lane['takes']): Lane => {
      return { line: new Line(leader, context, closed), maxWaitMs, takes }
    }
    this.#lanes = [
      lane(
        () => this.#longPollMs(),
        ({ idle, lanes }) => idle || lanes.size === 0,
      ),
      // Whoever sets minBytes prefers full replies to prompt ones.
      lane(
        () => Math.min(options.maxWaitMs, SHORT_POLL_MS),
        ({ lanes }) => lanes.size === 0 && options.minBytes <= 1,
      ),
      lane(
        () => 0,
        ({ idle, lanes }) => !idle && lanes.size === 0,
      ),
    ]
  }

  /** Waits for a whole batch or an error code. `alive` is called for each reply that has neither. */
  next(from: PartitionOffset, signal: AbortSignal, alive: () => void): Promise<PartitionReply> {
    let forget: (() => void) | undefined
    return new Promise<PartitionReply>((resolve, reject) => {
      const wait: Wait = { from, idle: false, lanes: new Set(), alive, resolve, reject }
      this.#waits.add(wait)
      forget = onAbort(signal, () => {
        this.#waits.delete(wait)
        reject(signal.reason)
      })
      this.#schedule()
    }).finally(forget)
  }

  /** A partition that has just delivered will soon be back, so the poll lasts only as long as it has been quiet. */
  #longPollMs(): number {
    const { minBytes, maxWaitMs } = this.#options
    const quietMs = Math.max(SHORT_POLL_MS, Math.ceil(performance.now() - this.#deliveredAt))
    return Math.max(1, minBytes > 1 ? maxWaitMs : Math.min(maxWaitMs, quietMs))
  }

  /** Waits a turn, so that partitions that ask together share a request. */
  #schedule(): void {
    if (this.#scheduled) return
    this.#scheduled = true
    setImmediate(() => {
      this.#scheduled = false
      for (const lane of this.#lanes) {
        const waits = lane.busy ? [] : [...this.#waits].filter(lane.takes)
        if (waits.length > 0) void this.#poll(lane, waits)
      }
    })
  }

  async #poll(lane: Lane, waits: Wait[]): Promise<void> {
    lane.busy = true
    for (const wait of waits) wait.lanes.add(lane)
    try {
      const wanted = waits.map(({ from }) => from)
      const replies = await requestFetch(lane.line, wanted, { ...this.#options, maxWaitMs: lane.maxWaitMs() })
      const byPartition = new Map(replies.map((reply) => [partitionId(reply), reply]))
      for (const wait of waits) this.#answer(wait, byPartition.get(partitionId(wait.from)))
    } catch (error) {
      for (const wait of waits) if (this.#waits.delete(wait)) wait.reject(error)
    } finally {
      for (const wait of waits) wait.lanes.delete(lane)
      lane.busy = false
      this.#schedule()
    }
  }

  #answer(wait: Wait, reply: PartitionReply | undefined): void {
    if (reply && (reply.errorCode !== 0 || wholeBatchSize(reply.records) > 0)) {
      this.#waits.delete(wait)
      this.#deliveredAt = performance.now()
      wait.resolve(reply)
    } else {
      // A broker over its quota answers with no partitions at all.
      wait.idle = !reply || reply.endOffset <= wait.from.offset
      wait.alive()
    }
  }
}
