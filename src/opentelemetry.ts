export { type OpenTelemetryMetricsOptions, openTelemetryMetrics } from './metrics/opentelemetry-metrics.js'
export { type OpenTelemetryTracerOptions, openTelemetryTracer } from './tracing/opentelemetry-tracer.js'
