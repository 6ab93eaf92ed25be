import { backoffMs } from '../../async/backoff.js'
import { sleep } from '../../async/sleep.js'
import { Wakeup } from '../../async/wakeup.js'
import { toError } from '../../errors.js'
import { Progress } from '../../executor/progress.js'
import type { Generation } from '../../kafka/group.js'
import type { Runtime } from '../../runtime.js'
import { byLabel } from '../group/claim.js'
import { Committer } from '../group/committer.js'
import { BufferBudget } from '../group/feed-buffer.js'
import { type MembershipSettings, patienceMs, takeTurns } from '../group/membership.js'
import { warnOfMissingTopics } from '../group/missing-topics.js'
import { type FeedSource, isRetriable } from '../group/partition-feed.js'
import { StartPositions } from '../group/start-positions.js'
import type { Subscription } from '../subscription.js'
import type { ReaderSettings } from './reader.js'
import { ReaderClaim } from './reader-claim.js'

const REJOIN = { minMs: 250, maxMs: 30_000 }

export interface ReaderTurn {
  claims: ReaderClaim[]
  committer: Committer
  ended: AbortSignal
  /** Whether the caller has a batch, which a rebalance waits for. */
  isBusy: boolean
  /** Woken when the caller is done with it. */
  idle: Wakeup
}

/** Keeps a reader in its group, in the background, from its first use until `leave`. */
export class ReaderSession {
  turn: ReaderTurn | undefined
  /** Woken by every fetch and every change of turn. */
  readonly news = new Wakeup()
  readonly #runtime: Runtime
  readonly #settings: ReaderSettings
  readonly #membership: MembershipSettings
  readonly #subscription: Subscription
  readonly #positions: StartPositions
  readonly #left = new AbortController()
  #running: Promise<void> | undefined
  #hasJoined = false
  #failure: Error | undefined
  #onChange: (() => void)[] = []

  constructor(runtime: Runtime, settings: ReaderSettings, membership: MembershipSettings, subscription: Subscription) {
    this.#runtime = runtime
    this.#settings = settings
    this.#membership = membership
    this.#subscription = subscription
    this.#positions = new StartPositions(settings.startFrom, subscription)
  }

  get hasLeft(): boolean {
    return this.#left.signal.aborted
  }

  /** Begins to join. Throws, once, what made it give up; the call after that tries again. */
  join(): void {
    const failure = this.#failure
    this.#failure = undefined
    if (failure) throw failure
    if (!this.hasLeft) this.#running ??= this.#stay()
  }

  /** Gives nothing once it has left. */
  async joined(): Promise<ReaderTurn | undefined> {
    for (this.join(); !this.turn && !this.hasLeft; this.join()) {
      await new Promise<void>((resolve) => this.#onChange.push(resolve))
    }
    return this.turn
  }

  async leave(): Promise<void> {
    this.#left.abort()
    this.#changed()
    await this.#running
  }

  async #stay(): Promise<void> {
    const { logger } = this.#runtime
    for (let failures = 0; !this.hasLeft; ) {
      try {
        await this.#member(() => {
          failures = 0
        })
      } catch (err) {
        if (!this.#hasJoined || !isRetriable(toError(err))) {
          this.#failure = toError(err)
          break
        }
        logger.error({ groupId: this.#membership.groupId, err }, 'The reader lost its group; joining again')
        await sleep(backoffMs(failures++, REJOIN), this.#left.signal)
      }
    }
    this.#running = undefined
    this.#changed()
  }

  async #member(onTurn: () => void): Promise<void> {
    const runtime = this.#runtime
    const { fetch, isolation, groupId } = this.#settings
    const { names, patterns, label } = this.#subscription
    await this.#positions.prepare(runtime.kafka.admin)
    const fetcher = runtime.kafka.fetcher({ ...fetch, isolation })
    const limits = { budget: new BufferBudget(fetch.maxBufferedBytes), aheadBytes: fetch.maxBytesPerPartition }
    const source = { runtime, fetcher, progress: new Progress(), consumer: label, groupId, ...limits }
    const options = { ...this.#membership, topics: [...names, ...patterns] }
    await takeTurns(runtime.kafka, options, this.#left.signal, async (generation, { signal }) => {
      await this.#take(source, generation, signal)
      onTurn()
    }).finally(() => fetcher.close())
  }

  async #take(source: FeedSource, generation: Generation, ended: AbortSignal): Promise<void> {
    const { kafka, instruments } = this.#runtime
    const { groupId, commit } = this.#settings
    const { partitions } = generation
    void warnOfMissingTopics(this.#runtime, { consumer: source.consumer, groupId }, this.#subscription, partitions)
    const cursors = await this.#positions.cursors(
      kafka.admin,
      partitions,
      byLabel(await kafka.admin.groupOffsets(groupId)),
    )
    const options = { groupId, unit: 'commits', everyMs: commit.everyMs }
    const committer = new Committer(this.#runtime, generation, cursors, source.progress, options)
    await committer.flush()
    const claims = cursors.map((cursor) => new ReaderClaim(source, cursor, this.news))
    const turn = { claims, committer, ended, isBusy: false, idle: new Wakeup() }
    this.turn = turn
    this.#hasJoined = true
    this.#changed()
    instruments.emit('consumer.rebalance', { groupId, partitions })
    await sleep(Number.POSITIVE_INFINITY, ended)
    for (const claim of claims) claim.close()
    const deadline = performance.now() + patienceMs(this.#membership)
    while (turn.isBusy && !generation.lost && (await turn.idle.wait(deadline - performance.now(), this.#left.signal)));
    this.turn = undefined
    await committer.close()
  }

  #changed(): void {
    this.news.wake()
    for (const resolve of this.#onChange.splice(0)) resolve()
  }
}
