import type { Logger } from '../logging/logger.js'
import { Guard } from '../observing/guard.js'
import type { Metric } from './catalog.js'
import { Outlet } from './outlet.js'
import type { MetricsProvider } from './provider.js'
import { type Series, SeriesTable } from './series.js'

export type Reading = [value: number, ...tags: string[]]

interface Limits {
  maxSeries: number
  maxSamples: number
}

/** Hands each value to every provider. */
export class Metrics {
  readonly #outlets: Outlet[] = []
  readonly #tables = new Map<Metric, SeriesTable>()
  readonly #limits: Limits
  readonly #logger: Logger

  constructor(limits: Limits, logger: Logger) {
    this.#limits = limits
    this.#logger = logger
  }

  get providers(): MetricsProvider[] {
    return this.#outlets.map(({ provider }) => provider)
  }

  add(provider: MetricsProvider): void {
    this.#outlets.push(new Outlet(provider, new Guard(this.#logger, 'A metrics provider'), this.#limits.maxSamples))
  }

  record(metric: Metric, value: number, ...tags: string[]): void {
    this.#record(this.#table(metric).get(tags), value)
  }

  /** Sets every series of a gauge. One that has no reading any more is 0; of those that share tags, the worst counts. */
  set(metric: Metric, readings: readonly Reading[]): void {
    const table = this.#table(metric)
    const values = new Map<Series, number>()
    for (const [value, ...tags] of readings) {
      const series = table.get(tags)
      values.set(series, Math.max(value, values.get(series) ?? 0))
    }
    for (const series of table.all) this.#record(series, values.get(series) ?? 0)
  }

  /** One for each provider, so that one that fails or hangs does not keep the others from theirs. */
  flushes(): Promise<void>[] {
    return this.#outlets.map((outlet) => outlet.flush())
  }

  #record(series: Series, value: number): void {
    // Two machines' clocks can make a delay negative.
    if (Number.isFinite(value)) for (const outlet of this.#outlets) outlet.record(series, Math.max(0, value))
  }

  #table(metric: Metric): SeriesTable {
    let table = this.#tables.get(metric)
    if (!table) {
      table = new SeriesTable(metric, this.#limits.maxSeries)
      this.#tables.set(metric, table)
    }
    return table
  }
}
