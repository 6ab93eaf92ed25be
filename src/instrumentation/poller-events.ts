export interface PollerEvents {
  /** One batch, which may be empty. `delayMs` is how far the poller is behind the database's clock. */
  'poller.polled': { poller: string; rows: number; delayMs: number; durationMs: number }
  /** `row` holds the row's id columns, as JSON. */
  'poller.parked': { poller: string; row: string; error: Error }
  /** The cursor stays, and the batch is tried again. */
  'poller.failed': { poller: string; error: Error; retryInMs: number }
  'poller.leased': { poller: string }
  'poller.released': { poller: string }
}
