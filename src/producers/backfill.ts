import { z } from 'zod'
import { callback, count, durationMs } from '../config/option-types.js'
import { options } from '../config/parse-options.js'

export interface BackfillProgress {
  /** Rows that are behind the cursor, with those of the runs that this one resumes. */
  done: number
  /** An estimate, for a table of more than a million rows. */
  total: number
  /** Messages of this run. */
  published: number
  finished: boolean
}

export interface BackfillOptions {
  /** Rows for each transaction. 1,000 by default. */
  batchRows?: number
  /** A rest after each batch, so that the relay keeps up. */
  pauseMs?: number
  /** Forgets an unfinished run. */
  restart?: boolean
  /** Stops it after the current batch. The next run resumes there. */
  signal?: AbortSignal
  /** Called at the start, and after each batch. */
  onProgress?: (progress: BackfillProgress) => void
}

export const backfillOptions = options({
  batchRows: count.max(100_000).default(1000),
  pauseMs: durationMs.default(0),
  restart: z.boolean().default(false),
  signal: z.instanceof(AbortSignal).optional(),
  onProgress: callback<(progress: BackfillProgress) => void>().optional(),
})

/** Publishes a whole table. */
export type Backfill = (options?: BackfillOptions) => Promise<BackfillProgress>
