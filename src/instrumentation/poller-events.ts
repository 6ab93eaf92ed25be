export interface PollerEvents {
  /** One batch, which may be empty. `delayMs` is how far the poller is behind the database's clock. */
  'poller.polled': { poller: string; rows: number; delayMs: number; durationMs: number }
  'poller.parked': { poller: string; error: Error }
  'poller.failed': { poller: string; error: Error; retryInMs: number }
}
