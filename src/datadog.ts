export { datadogMetrics, type StatsdClient, statsdMetrics } from './metrics/hot-shots.js'
export { type DdTrace, datadogTracer } from './tracing/datadog-tracer.js'
