import type { Wakeup } from '../../async/wakeup.js'
import { DeimosError, isDeimosError } from '../../errors.js'
import type { FetchedMessage } from '../../kafka/messages.js'
import type { ConsumedMessage } from '../delivery.js'
import type { Claim } from '../group/claim.js'
import { labelOf } from '../group/claim.js'
import type { Cursor } from '../group/committer.js'
import { type FeedSource, isRetriable, PartitionFeed } from '../group/partition-feed.js'
import type { MessageDecoder } from '../message-decoder.js'
import type { ReaderSettings } from './reader.js'

/** One partition of a reader, for one generation. */
export class ReaderClaim implements Claim {
  readonly cursor: Cursor
  /** Everything before it has been given to the caller. */
  position: number
  readonly #source: FeedSource
  readonly #news: Wakeup
  #feeding = new AbortController()
  #feed: PartitionFeed
  /** Taken from the feed and not yet given. They stay here while the first does not decode. */
  #taken: FetchedMessage[] = []

  constructor(source: FeedSource, cursor: Cursor, news: Wakeup) {
    this.#source = source
    this.#news = news
    this.cursor = cursor
    this.position = cursor.offset
    this.#feed = this.#open()
  }

  /** Whether `read` has messages, or an error, to give. */
  get isReady(): boolean {
    const { size, error } = this.#feed
    return this.#taken.length > 0 || size > 0 || (error !== undefined && !isRetriable(error))
  }

  /** Gives no messages when a seek or a rebalance came while they were being decoded. */
  async read(decoder: MessageDecoder, limits: ReaderSettings['batch']): Promise<ConsumedMessage[]> {
    const { signal } = this.#feeding
    if (this.#taken.length === 0) this.#taken = this.#feed.take(limits.maxMessages, limits.maxBytes)
    const first = this.#taken[0]
    if (!first) throw this.#feed.error
    const { messages, error } = await decoder.decode(this.cursor.at.topic, this.#taken)
    if (signal.aborted) return []
    if (messages.length === 0) {
      if (!isDeimosError(error)) throw error
      const where = `${labelOf(this.cursor.at)} at offset ${first.offset}`
      const fix = error.retriable ? '' : ` To pass it, seek to ${first.offset + 1}.`
      throw new DeimosError(error.code, `Cannot read ${where}: ${error.message}${fix}`, { cause: error })
    }
    this.#taken = this.#taken.slice(messages.length)
    this.#feed.release(messages.length)
    this.position = this.#taken[0]?.offset ?? this.#feed.position
    return messages
  }

  /** All that was given is handled. Also passes transaction markers. */
  settle(): void {
    if (this.#taken.length === 0) this.position = this.#feed.position
    this.cursor.offset = this.position
  }

  seek(offset: number): void {
    const isClosed = this.#feeding.signal.aborted
    this.close()
    // A claim that is being given up fetches no more, but still commits its new place.
    if (!isClosed) this.#feeding = new AbortController()
    this.#taken = []
    this.position = offset
    this.cursor.offset = offset
    this.#feed = this.#open()
  }

  close(): void {
    this.#feeding.abort()
  }

  #open(): PartitionFeed {
    return new PartitionFeed(
      this.#source,
      { ...this.cursor.at, offset: this.position },
      this.#news,
      this.#feeding.signal,
    )
  }
}
