import type { MetricKind, MetricsProvider, MetricTags } from './provider.js'

export interface RecordedMetric {
  kind: MetricKind
  name: string
  value: number
  tags: MetricTags
}

/** Keeps every value, for a test to read at once. */
export class MockMetrics implements MetricsProvider {
  readonly unbuffered = true
  readonly recorded: RecordedMetric[] = []

  increment(name: string, value: number, tags: MetricTags): void {
    this.recorded.push({ kind: 'increment', name, value, tags })
  }

  gauge(name: string, value: number, tags: MetricTags): void {
    this.recorded.push({ kind: 'gauge', name, value, tags })
  }

  histogram(name: string, value: number, tags: MetricTags): void {
    this.recorded.push({ kind: 'histogram', name, value, tags })
  }

  time(name: string, value: number, tags: MetricTags): void {
    this.recorded.push({ kind: 'time', name, value, tags })
  }

  /** The sum of a count, over the series that have these tags. */
  count(name: string, tags: MetricTags = {}): number {
    return this.#find(name, tags).reduce((sum, { kind, value }) => (kind === 'increment' ? sum + value : sum), 0)
  }

  /** The values of a gauge, a histogram or a timing that have these tags, oldest first. */
  values(name: string, tags: MetricTags = {}): number[] {
    return this.#find(name, tags).flatMap(({ kind, value }) => (kind === 'increment' ? [] : [value]))
  }

  clear(): void {
    this.recorded.length = 0
  }

  #find(name: string, tags: MetricTags): RecordedMetric[] {
    const wanted = Object.entries(tags)
    return this.recorded.filter((each) => each.name === name && wanted.every(([tag, is]) => each.tags[tag] === is))
  }
}
