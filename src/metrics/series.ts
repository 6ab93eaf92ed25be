import type { Metric } from './catalog.js'
import type { MetricTags } from './provider.js'

/** One metric with one set of tags. */
export interface Series {
  readonly metric: Metric
  readonly tags: MetricTags
}

/** With its name, a tag stays within Datadog's 200 characters. */
const MAX_VALUE_LENGTH = 180
/** Their few values are our own, and a sum across them would mean nothing. */
const FIXED_TAGS = ['status', 'time']

/** Gives the same Series for the same tags, escaped, and no more of them than the limit. */
export class SeriesTable {
  readonly #metric: Metric
  readonly #maxSeries: number
  readonly #byGiven = new Map<string, Series>()
  /** Two values may be alike once they are escaped. */
  readonly #byEscaped = new Map<string, Series>()

  constructor(metric: Metric, maxSeries: number) {
    this.#metric = metric
    this.#maxSeries = maxSeries
  }

  get all(): Iterable<Series> {
    return this.#byEscaped.values()
  }

  get(values: readonly string[]): Series {
    const key = values.join('\0')
    const known = this.#byGiven.get(key)
    if (known) return known
    if (this.#byGiven.size >= this.#maxSeries) {
      return this.#intern(this.#metric.tags.map((tag, at) => (FIXED_TAGS.includes(tag) ? `${values[at]}` : 'other')))
    }
    const series = this.#intern(values.map(escapeTag))
    this.#byGiven.set(key, series)
    return series
  }

  #intern(values: string[]): Series {
    const key = values.join('\0')
    let series = this.#byEscaped.get(key)
    if (!series) {
      const tags = Object.fromEntries(this.#metric.tags.map((tag, at) => [tag, values[at] ?? 'none']))
      series = { metric: this.#metric, tags: Object.freeze(tags) }
      this.#byEscaped.set(key, series)
    }
    return series
  }
}

function escapeTag(value: string): string {
  return value.slice(0, MAX_VALUE_LENGTH).replace(/[^\p{L}\p{N}_.:/-]/gu, '_') || 'none'
}
