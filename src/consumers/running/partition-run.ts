import { setMaxListeners } from 'node:events'
import { Wakeup } from '../../async/wakeup.js'
import type { Sender } from '../../kafka/sender.js'
import { type Claim, labelOf } from '../group/claim.js'
import type { Committer, Cursor } from '../group/committer.js'
import { type FeedSource, PartitionFeed } from '../group/partition-feed.js'
import type { TopicConsumer } from '../topic-consumer.js'
import { KeyScheduler } from './by-key.js'
import type { Call } from './call.js'
import { handleInOrder } from './in-order.js'
import type { PartitionContext } from './partition-context.js'
import { handleReplays } from './replays.js'
import type { Slots } from './slots.js'

/** What the partitions of one consumer share for one generation. */
export interface TurnContext {
  consumer: TopicConsumer
  source: FeedSource
  committer: Committer
  slots: Slots
  ended: AbortSignal
  sender(): Sender
  fail(error: unknown): false
}

/** Reads and handles one partition until its turn ends, starting over after each seek. */
export class PartitionRun implements Claim {
  readonly cursor: Cursor
  readonly isReplay: boolean
  readonly #turn: TurnContext
  readonly #calls = new Set<Call>()
  #halt: AbortController | undefined
  #sought: number | undefined

  constructor(turn: TurnContext, cursor: Cursor) {
    this.#turn = turn
    this.cursor = cursor
    this.isReplay = cursor.at.topic === turn.consumer.replayTopic
  }

  /** Does not wait for the calls that run, since one of them may be the caller. */
  seek(offset: number): void {
    this.cursor.offset = offset
    this.#sought = offset
    this.#halt?.abort()
  }

  async run(): Promise<void> {
    const { consumer, ended, source, fail } = this.#turn
    ended.addEventListener('abort', () => {
      this.#halt?.abort()
      for (const call of this.#calls) call.abort(ended.reason)
    })
    while (!ended.aborted) {
      const halt = new AbortController()
      setMaxListeners(0, halt.signal)
      this.#halt = halt
      this.#sought = undefined
      const context = this.#context(halt)
      const isByKey = consumer.kind === 'message' && consumer.settings.keyConcurrency > 1
      if (this.isReplay) await handleReplays(context).catch(fail)
      else await (isByKey ? new KeyScheduler(context).run() : handleInOrder(context)).catch(fail)
      if (this.#sought !== undefined) source.progress.advanced(context.unit)
    }
  }

  #context(halt: AbortController): PartitionContext {
    const { consumer, source, committer, slots, sender, fail } = this.#turn
    const { cursor } = this
    const { commit, keyConcurrency } = consumer.settings
    const isManual = commit.manual && !this.isReplay
    const unit = labelOf(cursor.at)
    const news = new Wakeup()
    const feed = new PartitionFeed(source, { ...cursor.at, offset: cursor.offset }, news, halt.signal)
    // What was fetched before a seek must not move the cursor.
    const isCurrent = (): boolean => this.#halt === halt && this.#sought === undefined
    let afterLast = cursor.offset
    return {
      consumer,
      at: cursor.at,
      feed,
      news,
      halt: halt.signal,
      calls: this.#calls,
      slots,
      sender,
      progress: source.progress,
      unit,
      yieldedAt: performance.now(),
      fail,
      settled(offset, count) {
        feed.release(count)
        if (count > 0 || offset > afterLast) source.progress.advanced(unit)
        if (!isCurrent()) return undefined
        // Under manual marks the cursor still passes transaction markers, once every message before them is marked.
        if (!isManual || (count === 0 && cursor.offset >= afterLast)) cursor.offset = offset
        if (count === 0) return undefined
        afterLast = offset
        return committer.count(count)
      },
      mark(offset) {
        if (isCurrent() && keyConcurrency === 1) cursor.offset = Math.max(cursor.offset, offset)
      },
      commit: () => committer.commit(),
    }
  }
}
