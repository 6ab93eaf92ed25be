import { withDeadline } from '../async/deadline.js'
import type { Worker } from '../executor/worker.js'
import type { Features } from '../features.js'
import { type Health, HealthWatch } from '../health/health.js'
import { HealthServer } from '../health/health-server.js'
import { countEvents } from '../metrics/count-events.js'
import { gaugeWorkers } from '../metrics/gauges.js'
import { Metrics } from '../metrics/metrics.js'
import { isPrometheus, prometheusMetrics } from '../metrics/prometheus.js'
import type { MetricsProvider } from '../metrics/provider.js'
import { traceWork } from '../tracing/trace-work.js'
import { logPayloads } from './log-payloads.js'

const FLUSH_MS = 3000

/** Metrics, tracing, payload logs and health: all that watches the work without doing any. */
export class Observers {
  readonly #features: Features
  readonly #health: HealthWatch
  /** Made for the first provider, so that until then nothing listens. */
  #metrics: Metrics | undefined

  constructor(features: Features) {
    const { metrics, tracer } = features.runtime.settings
    this.#features = features
    this.#health = new HealthWatch(features)
    logPayloads(features)
    for (const provider of [metrics.provider].flat()) this.#add(provider)
    if (tracer) traceWork(features, tracer)
  }

  health(): Health {
    return this.#health.read()
  }

  /** Workers of the role `monitor`, started with the others. */
  workers(options: { healthPort?: number | undefined; healthHost?: string | undefined }): Worker[] {
    const { healthPort: port, healthHost: host = '127.0.0.1' } = options
    const server = port === undefined ? [] : [this.#healthServer(port, host)]
    return this.#metrics ? [...server, ...gaugeWorkers(this.#features, this.#health, this.#metrics)] : server
  }

  /** Last step of a stop. A provider that fails or hangs does not fail it. */
  async close(): Promise<void> {
    const { settings, logger } = this.#features.runtime
    const limitMs = Math.min(FLUSH_MS, settings.stopTimeoutMs / 4)
    const late = (): Error => new Error(`No answer within ${limitMs} ms`)
    const flushes = this.#metrics?.flushes() ?? []
    if (settings.tracer) flushes.push((async () => settings.tracer?.flush?.())())
    const report = (err: unknown): void => logger.warn({ err }, 'The last metrics or spans may not have been sent')
    await Promise.all(flushes.map((flush) => withDeadline(flush, limitMs, late).catch(report)))
  }

  #healthServer(port: number, host: string): Worker {
    const prometheus = this.#metrics?.providers.find(isPrometheus) ?? this.#add(prometheusMetrics())
    const { logger } = this.#features.runtime
    return new HealthServer({ port, host, prometheus, logger, health: () => this.health() })
  }

  #add<Provider extends MetricsProvider>(provider: Provider): Provider {
    const { settings, logger, instruments } = this.#features.runtime
    if (!this.#metrics) {
      this.#metrics = new Metrics(settings.metrics, logger)
      countEvents(instruments, this.#metrics)
    }
    this.#metrics.add(provider)
    return provider
  }
}
