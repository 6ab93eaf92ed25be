export type MetricTags = Readonly<Record<string, string>>

/** Takes metrics to a monitoring system. A call that throws or rejects is logged, and breaks nothing. */
export interface MetricsProvider {
  increment(name: string, by: number, tags: MetricTags): void
  gauge(name: string, value: number, tags: MetricTags): void
  /** Every histogram of Deimos is in seconds. */
  histogram(name: string, seconds: number, tags: MetricTags): void
  time(name: string, durationMs: number, tags: MetricTags): void
  /** Sends what it still holds, on `deimos.stop`. */
  flush?(): void | Promise<void>
  /**
   * For a provider that only adds up in memory: it gets each value at once.
   * Any other gets sums and samples once a second, away from the messages.
   */
  readonly unbuffered?: boolean
}

/** The method that takes a metric. */
export type MetricKind = 'increment' | 'gauge' | 'histogram' | 'time'

/** Upper bounds in seconds, from a quick handler to a backlog of an hour. */
export const BUCKETS: readonly number[] = [
  0.001, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30, 60, 300, 900, 3600,
]
