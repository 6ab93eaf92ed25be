import type { FetchedMessage, PartitionOffset } from './messages.js'

export interface FetcherOptions {
  isolation: 'read_committed' | 'read_uncommitted'
  minBytes: number
  maxBytes: number
  maxBytesPerPartition: number
  maxWaitMs: number
}

export interface Fetched {
  /** From the offset asked for; never transaction markers, nor aborted messages under `read_committed`. */
  messages: FetchedMessage[]
  /** Where to fetch next. It can be past the last message, over markers and compacted gaps. */
  nextOffset: number
  /** The end of the partition at this isolation. */
  endOffset: number
}

/** Reads only what is asked for, so the caller bounds the memory. Calls for many partitions share requests. */
export interface Fetcher {
  /**
   * Waits until the partition has something past the offset, so `nextOffset` always moves; `messages` may be empty.
   * A partition that has data is not held up by idle ones. One call at a time for each partition.
   * Follows leader changes. Rejects with KAFKA_UNAVAILABLE, OFFSET_OUT_OF_RANGE, TOPIC_NOT_FOUND, KAFKA_DENIED,
   * CODEC_UNAVAILABLE or DECODE_FAILED (a damaged batch), and can be called again.
   * Rejects with the signal's reason as soon as it aborts.
   */
  fetch(from: PartitionOffset, signal: AbortSignal): Promise<Fetched>
  close(): Promise<void>
}
