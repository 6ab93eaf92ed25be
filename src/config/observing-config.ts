import { z } from 'zod'
import type { MetricsProvider } from '../metrics/provider.js'
import type { Tracer } from '../tracing/tracer.js'
import { count, durationMs, implementing, text } from './option-types.js'
import { options } from './parse-options.js'

const PAYLOAD_LOGS = ['none', 'count', 'keys', 'headers', 'full'] as const
export type PayloadLog = (typeof PAYLOAD_LOGS)[number]

export interface MetricsConfig {
  provider?: MetricsProvider | MetricsProvider[]
  /** How often the backlog, the pollers' delay and the lag are read. */
  gaugesEveryMs?: number
  /** The most sets of tags that one metric has. The rest share the value `other`. */
  maxSeries?: number
  /** The most values of one histogram series that a buffered provider gets in a second. */
  maxSamples?: number
}

export interface HealthConfig {
  /** How long a worker may hold work and finish none before it is unhealthy. */
  stuckAfterMs?: number
}

/** The top-level options for metrics, tracing, logs and health. */
export interface ObservingConfig {
  metrics?: MetricsConfig
  tracer?: Tracer
  health?: HealthConfig
  /** What the log shows of each message: for all topics, or by topic with `*` for the rest. */
  logPayloads?: PayloadLog | Record<string, PayloadLog>
}

const provider = implementing<MetricsProvider>('increment', 'gauge', 'histogram', 'time')
const payloadLog = z.enum(PAYLOAD_LOGS)

export const observingShape = {
  metrics: options({
    provider: z.union([provider, z.array(provider)]).default([]),
    gaugesEveryMs: durationMs.min(10).default(10_000),
    maxSeries: count.default(2000),
    maxSamples: count.default(250),
  }).prefault({}),
  tracer: implementing<Tracer>('start', 'headerNames').optional(),
  health: options({ stuckAfterMs: durationMs.min(1).default(300_000) }).prefault({}),
  logPayloads: z.union([payloadLog, z.record(text, payloadLog)]).default('none'),
}
