import { createRequire } from 'node:module'
import type * as PromClient from 'prom-client'
import { z } from 'zod'
import { implementing } from '../config/option-types.js'
import { options, parseOptions } from '../config/parse-options.js'
import { helpOf } from './catalog.js'
import { BUCKETS, type MetricKind, type MetricsProvider, type MetricTags } from './provider.js'

export interface PrometheusOptions {
  /** The app's own prom-client registry. By default a new one. */
  registry?: PromClient.Registry
  prefix?: string
}

export interface PrometheusMetrics extends MetricsProvider {
  readonly contentType: string
  /** The answer to a scrape. */
  text(): Promise<string>
}

const prometheusOptions = options({
  registry: implementing<PromClient.Registry>('registerMetric', 'getSingleMetric', 'metrics').optional(),
  prefix: z
    .string()
    .regex(/^([a-z_]\w*)?$/i, 'expected letters, digits and "_", with no digit first')
    .default('deimos_'),
})

export function prometheusMetrics(given: PrometheusOptions = {}): PrometheusMetrics {
  const { registry, prefix } = parseOptions(prometheusOptions, given, 'options of prometheusMetrics')
  // Loaded only now, because prom-client loads OpenTelemetry's API.
  const library: typeof PromClient = createRequire(import.meta.url)('prom-client')
  return new Prometheus(library, registry ?? new library.Registry(), prefix)
}

export function isPrometheus(provider: MetricsProvider): provider is PrometheusMetrics {
  return 'contentType' in provider && 'text' in provider
}

type Instrument = PromClient.Counter | PromClient.Gauge | PromClient.Histogram

const SUFFIXES = { increment: '_total', gauge: '', histogram: '_seconds', time: '_seconds' }

class Prometheus implements PrometheusMetrics {
  readonly unbuffered = true
  readonly #library: typeof PromClient
  readonly #registry: PromClient.Registry
  readonly #prefix: string
  readonly #made: Record<MetricKind, Map<string, Instrument>> = {
    increment: new Map(),
    gauge: new Map(),
    histogram: new Map(),
    time: new Map(),
  }

  constructor(library: typeof PromClient, registry: PromClient.Registry, prefix: string) {
    this.#library = library
    this.#registry = registry
    this.#prefix = prefix
  }

  get contentType(): string {
    return this.#registry.contentType
  }

  text(): Promise<string> {
    return this.#registry.metrics()
  }

  increment(name: string, by: number, tags: MetricTags): void {
    this.#get<PromClient.Counter>('increment', name, tags).inc(tags, by)
  }

  gauge(name: string, value: number, tags: MetricTags): void {
    this.#get<PromClient.Gauge>('gauge', name, tags).set(tags, value)
  }

  histogram(name: string, seconds: number, tags: MetricTags): void {
    this.#get<PromClient.Histogram>('histogram', name, tags).observe(tags, seconds)
  }

  time(name: string, durationMs: number, tags: MetricTags): void {
    this.#get<PromClient.Histogram>('time', name, tags).observe(tags, durationMs / 1000)
  }

  #get<T extends Instrument>(kind: MetricKind, name: string, tags: MetricTags): T {
    let instrument = this.#made[kind].get(name)
    if (!instrument) {
      instrument = this.#make(kind, name, Object.keys(tags))
      this.#made[kind].set(name, instrument)
    }
    return instrument as T
  }

  #make(kind: MetricKind, ours: string, labelNames: string[]): Instrument {
    const name = this.#prefix + ours.replace(/\W/g, '_') + SUFFIXES[kind]
    // Two instances may share a registry.
    const shared = this.#registry.getSingleMetric(name)
    if (shared) return shared as Instrument
    const config = { name, help: helpOf(kind, ours), labelNames, registers: [this.#registry] }
    if (kind === 'increment') return new this.#library.Counter(config)
    if (kind === 'gauge') return new this.#library.Gauge(config)
    return new this.#library.Histogram({ ...config, buckets: [...BUCKETS] })
  }
}
