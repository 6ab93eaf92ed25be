import { type Counter, type Gauge, type Histogram, type Meter, type MeterProvider, metrics } from '@opentelemetry/api'
import { z } from 'zod'
import { implementing } from '../config/option-types.js'
import { options, parseOptions } from '../config/parse-options.js'
import { helpOf } from './catalog.js'
import { BUCKETS, type MetricsProvider } from './provider.js'

export interface OpenTelemetryMetricsOptions {
  /** By default the global one, which may be registered later. */
  meterProvider?: MeterProvider
  prefix?: string
}

const metricsOptions = options({
  meterProvider: implementing<MeterProvider>('getMeter').optional(),
  prefix: z.string().default('deimos.'),
})

export function openTelemetryMetrics(given: OpenTelemetryMetricsOptions = {}): MetricsProvider {
  const { meterProvider, prefix } = parseOptions(metricsOptions, given, 'options of openTelemetryMetrics')
  const current = (): MeterProvider & { forceFlush?(): Promise<void> } => meterProvider ?? metrics.getMeterProvider()

  /** Makes each instrument once, and again when the global provider changes. */
  const instruments = <T>(make: (meter: Meter, name: string) => T): ((name: string) => T) => {
    const made = new Map<string, { provider: MeterProvider; instrument: T }>()
    return (name) => {
      const provider = current()
      const known = made.get(name)
      if (known?.provider === provider) return known.instrument
      const instrument = make(provider.getMeter('deimos-ts'), name)
      made.set(name, { provider, instrument })
      return instrument
    }
  }
  const inSeconds = (kind: 'histogram' | 'time'): ((name: string) => Histogram) =>
    instruments((meter, name) =>
      // Here a counter and a histogram cannot share a name.
      meter.createHistogram(prefix + (name === 'handler' ? 'handler.duration' : name), {
        description: helpOf(kind, name),
        unit: 's',
        advice: { explicitBucketBoundaries: [...BUCKETS] },
      }),
    )
  const counter = instruments<Counter>((meter, name) =>
    meter.createCounter(prefix + name, { description: helpOf('increment', name) }),
  )
  const gauge = instruments<Gauge>((meter, name) =>
    meter.createGauge(prefix + name, { description: helpOf('gauge', name) }),
  )
  const histogram = inSeconds('histogram')
  const timer = inSeconds('time')

  return {
    unbuffered: true,
    increment: (name, by, tags) => counter(name).add(by, tags),
    gauge: (name, value, tags) => gauge(name).record(value, tags),
    histogram: (name, seconds, tags) => histogram(name).record(seconds, tags),
    time: (name, durationMs, tags) => timer(name).record(durationMs / 1000, tags),
    flush: () => current().forceFlush?.(),
  }
}
