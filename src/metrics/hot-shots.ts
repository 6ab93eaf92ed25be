import { implementing } from '../config/option-types.js'
import { parseOptions } from '../config/parse-options.js'
import type { MetricsProvider, MetricTags } from './provider.js'

/** What we use of a hot-shots client, so that our types need no hot-shots installed. */
export interface StatsdClient {
  increment(name: string, value: number, tags?: string[]): void
  gauge(name: string, value: number, tags?: string[]): void
  histogram(name: string, value: number, tags?: string[]): void
  timing(name: string, value: number, tags?: string[]): void
  flush?(done: (error?: Error) => void): void
}

const statsdClient = implementing<StatsdClient>('increment', 'gauge', 'histogram', 'timing')

/** Sends DogStatsD through the app's hot-shots client, which `deimos.stop` flushes and leaves open. */
export function datadogMetrics(client: StatsdClient): MetricsProvider {
  parseOptions(statsdClient, client, 'hot-shots client')
  const listed = (name: string, tags: MetricTags): string[] => {
    const list = Object.entries(tags).map(([tag, value]) => `${tag}:${value}`)
    // Ruby Deimos tags this one with the bare topic.
    return name === 'deadlock' && tags.topic ? [...list, tags.topic] : list
  }
  return {
    increment: (name, by, tags) => client.increment(name, by, listed(name, tags)),
    gauge: (name, value, tags) => client.gauge(name, rounded(value), listed(name, tags)),
    histogram: (name, seconds, tags) => client.histogram(name, rounded(seconds), listed(name, tags)),
    time: (name, durationMs, tags) => client.timing(name, rounded(durationMs), listed(name, tags)),
    flush: () => flush(client),
  }
}

/** For a plain StatsD server, which has no tags and no histograms: tags end the name, and histograms are timers. */
export function statsdMetrics(client: StatsdClient): MetricsProvider {
  parseOptions(statsdClient, client, 'hot-shots client')
  const path = (name: string, tags: MetricTags): string =>
    [name, ...Object.values(tags).map((value) => value.replace(/[^\w-]/g, '_'))].join('.')
  return {
    increment: (name, by, tags) => client.increment(path(name, tags), by),
    gauge: (name, value, tags) => client.gauge(path(name, tags), rounded(value)),
    histogram: (name, seconds, tags) => client.timing(path(name, tags), rounded(seconds * 1000)),
    time: (name, durationMs, tags) => client.timing(path(name, tags), rounded(durationMs)),
    flush: () => flush(client),
  }
}

/** Also keeps a tiny value from being written with an exponent, which not every server reads. */
function rounded(value: number): number {
  return Math.round(value * 1e6) / 1e6
}

function flush(client: StatsdClient): Promise<void> {
  return new Promise((resolve, reject) => {
    if (client.flush) client.flush((error) => (error ? reject(error) : resolve()))
    else resolve()
  })
}
