import { backoffMs } from '../../async/backoff.js'
import { sleep } from '../../async/sleep.js'
import { Wakeup } from '../../async/wakeup.js'
import { isDeimosError, toError } from '../../errors.js'
import type { Progress } from '../../executor/progress.js'
import type { Fetcher } from '../../kafka/fetcher.js'
import type { FetchedMessage, PartitionOffset, TopicPartition } from '../../kafka/messages.js'
import type { Runtime } from '../../runtime.js'
import { labelOf, offsetsAt } from './claim.js'
import { type BufferBudget, FeedBuffer } from './feed-buffer.js'

const REFETCH = { minMs: 100, maxMs: 10_000 }

export interface FeedSource {
  runtime: Runtime
  fetcher: Fetcher
  progress: Progress
  consumer: string
  groupId: string
  budget: BufferBudget
  /** Beyond one fetch in use and one ahead, it fetches only while less than this waits. */
  aheadBytes: number
}

/** Reads one partition ahead of its user, into a bounded buffer, until the signal. Failed fetches are retried. */
export class PartitionFeed {
  /** Why the last fetch failed, until one works. */
  error: Error | undefined
  readonly #source: FeedSource
  readonly #at: TopicPartition
  readonly #buffer: FeedBuffer
  readonly #room = new Wakeup()
  #next: number

  /** `news` is woken after every fetch. */
  constructor(source: FeedSource, { offset, ...at }: PartitionOffset, news: Wakeup, signal: AbortSignal) {
    this.#source = source
    this.#at = at
    this.#next = offset
    this.#buffer = new FeedBuffer(source.budget, source.aheadBytes)
    void this.#fill(news, signal)
  }

  /** How many messages wait to be taken. */
  get size(): number {
    return this.#buffer.size
  }

  /** Nothing before this offset is left to take. It passes transaction markers and compacted gaps. */
  get position(): number {
    return this.#buffer.first?.offset ?? this.#next
  }

  get isFull(): boolean {
    return this.#buffer.isFull
  }

  /** The first message is given whatever its size. */
  take(maxMessages: number, maxBytes = Number.POSITIVE_INFINITY): FetchedMessage[] {
    const taken = this.#buffer.take(maxMessages, maxBytes)
    if (!this.isFull) this.#room.wake()
    return taken
  }

  /** These many more of the taken messages are done with. Until then they count as buffered. */
  release(count: number): void {
    this.#buffer.release(count)
    if (!this.isFull) this.#room.wake()
  }

  async #fill(news: Wakeup, signal: AbortSignal): Promise<void> {
    const { runtime, progress, consumer, groupId } = this.#source
    const unit = `fetching ${labelOf(this.#at)}`
    for (let failures = 0; !signal.aborted; ) {
      if (this.isFull) {
        await this.#room.wait(Number.POSITIVE_INFINITY, signal)
        continue
      }
      try {
        if (!this.error || (await this.#hasMore())) await this.#fetch(signal)
        failures = 0
        this.error = undefined
        progress.advanced(unit)
        news.wake()
      } catch (err) {
        if (signal.aborted) break
        const retryInMs = backoffMs(failures++, REFETCH)
        this.error = toError(err)
        progress.failed(unit, this.error)
        runtime.logger.error({ consumer, groupId, ...this.#at, err, retryInMs }, 'Could not fetch; retrying')
        news.wake()
        await sleep(retryInMs, signal)
      }
    }
    this.#buffer.close()
    progress.advanced(unit)
  }

  async #fetch(signal: AbortSignal): Promise<void> {
    try {
      const { messages, nextOffset } = await this.#source.fetcher.fetch({ ...this.#at, offset: this.#next }, signal)
      this.#next = this.#buffer.add(messages)?.offset ?? nextOffset
    } catch (error) {
      if (!isDeimosError(error, 'OFFSET_OUT_OF_RANGE')) throw error
      await this.#restart(error)
    }
  }

  /** A fetch from an idle partition never returns, so it cannot show that an outage is over. */
  async #hasMore(): Promise<boolean> {
    return !isDeimosError(this.error, 'KAFKA_UNAVAILABLE') || (await this.#offsetAt('end')) !== this.#next
  }

  /** Retention took the offset, or the topic was made anew. The oldest message is the choice that loses least. */
  async #restart(error: Error): Promise<void> {
    const { runtime, consumer, groupId } = this.#source
    const to = await this.#offsetAt('beginning')
    if (to === undefined || to === this.#next) throw error
    const event = { consumer, groupId, ...this.#at, from: this.#next, to }
    this.#next = to
    runtime.logger.error(event, "The group's offset is no longer in the partition; going on from its oldest message")
    runtime.instruments.emit('consumer.offsetReset', event)
  }

  async #offsetAt(query: 'beginning' | 'end'): Promise<number | undefined> {
    return (await offsetsAt(this.#source.runtime.kafka.admin, [this.#at], query)).get(labelOf(this.#at))
  }
}

/** Whether a feed's error is likely to pass by itself, so that a caller who waits for messages need not hear of it. */
export function isRetriable(error: Error): boolean {
  return isDeimosError(error) && error.retriable
}
