import { z } from 'zod'
import { durationMs } from '../../config/option-types.js'
import { options } from '../../config/parse-options.js'
import type { PartitionOffset, TopicPartition } from '../../kafka/messages.js'
import type { PartitionFilter, SeekPosition } from '../consumer.js'
import type { ConsumedMessage } from '../delivery.js'
import { batchLimits, positiveMs, type ReadingOptions, readingShape } from '../reading-options.js'

export interface ReaderOptions extends ReadingOptions {
  batch?: { maxMessages?: number; maxBytes?: number }
  /** A batch counts as handled when the next is asked for; with `manual`, only at `commit`. */
  commit?: { everyMs?: number; manual?: boolean }
}

export interface ReaderBatch<Payload = unknown> extends TopicPartition {
  messages: ConsumedMessage<Payload>[]
}

/** A member of a group whose caller pulls the messages. It joins on first use. */
export interface Reader<Payload = unknown> extends AsyncIterable<ReaderBatch<Payload>> {
  /** From the claimed partitions in turn. Gives `undefined` when `waitMs` runs out, or once the reader is closed. */
  next(options?: { waitMs?: number; signal?: AbortSignal }): Promise<ReaderBatch<Payload> | undefined>
  /** Commits every batch given so far. Rejects with GROUP_REBALANCED when a rebalance took some away before. */
  commit(): Promise<void>
  /** The partitions it holds, each with the offset that it reads next. Waits until it has joined. */
  claimed(): Promise<PartitionOffset[]>
  seek(which: PartitionFilter & { to: SeekPosition }): Promise<void>
  /** Commits what counts as handled, and leaves the group. Leaving a `for await` does this too. */
  close(): Promise<void>
}

export const readerOptions = options({
  ...readingShape,
  batch: options(batchLimits).prefault({}),
  commit: options({ everyMs: positiveMs.default(1000), manual: z.boolean().default(false) }).prefault({}),
})

export const nextOptions = options({ waitMs: durationMs.optional(), signal: z.instanceof(AbortSignal).optional() })

export type ReaderSettings = z.output<typeof readerOptions>
