import type { Queryable } from '../../database/queryable.js'
import type { RowKey } from '../row-source.js'
import type { Cursor } from '../sql/cursors.js'

export interface PollRequest {
  cursor: Cursor
  /** Parked rows to try again. */
  retries: readonly RowKey[]
  /** Waits for no delay, which only a test can afford. */
  immediate: boolean
}

export interface Batch {
  /** To publish as they are now. */
  rows: RowKey[]
  /** To publish as tombstones. */
  gone?: RowKey[]
  /** What changes in the cursor once they are delivered or parked. */
  cursor: Partial<Cursor>
  /** Whether the next batch should follow at once. */
  more: boolean
  /** For rows that a poll would pick again although they are parked. */
  versions?: ReadonlyMap<RowKey, string>
  /** Runs in the transaction that moves the cursor. */
  settle?(transaction: Queryable, failures: ReadonlyMap<RowKey, Error>): Promise<void>
}

/** Decides which rows are due. */
export interface Mode {
  /** Checks and sets up what it needs, and gives the cursor of a poller that has none yet. */
  prepare(): Promise<Partial<Cursor>>
  next(request: PollRequest): Promise<Batch>
  /** How long a new holder waits before its first poll. */
  firstPauseMs?(cursor: Cursor, sincePollMs: number): number
}

/** Logs a text once, however often it is given. */
export type Warn = (message: string) => void
