import { implementing } from '../config/option-types.js'
import { parseOptions } from '../config/parse-options.js'
import type { Span, SpanOptions, TraceHeaders, Tracer } from './tracer.js'

/** What we use of dd-trace's default export, so that our types need no dd-trace installed. */
export interface DdTrace {
  startSpan(name: string, options?: object): { setTag(name: string, value: unknown): unknown; finish(): void }
  inject(span: object, format: string, carrier: object): void
  extract(format: string, carrier: object): object | null
  scope(): { active(): object | null; activate<T>(span: object, work: () => T): T }
}

/** The consumer's and the poller's are Ruby Deimos's names. */
const SPANS = {
  publish: { name: 'deimos-producer', kind: 'producer' },
  relay: { name: 'deimos-db-producer', kind: 'client' },
  poll: { name: 'deimos-db-poller', kind: 'internal' },
  consume: { name: 'deimos-consumer', kind: 'consumer' },
}

/** Those of each propagation style that dd-trace can be set to. */
const HEADERS = [
  ...['trace-id', 'parent-id', 'sampling-priority', 'origin', 'tags'].map((name) => `x-datadog-${name}`),
  ...['traceid', 'spanid', 'sampled', 'flags'].map((name) => `x-b3-${name}`),
  ...['b3', 'traceparent', 'tracestate', 'baggage'],
]

/** Takes the tracer that the app has initialized: `import tracer from 'dd-trace'`. */
export function datadogTracer(tracer: DdTrace): Tracer {
  parseOptions(implementing<DdTrace>('startSpan', 'inject', 'extract', 'scope'), tracer, 'dd-trace tracer')
  return { start: (options) => start(tracer, options), headerNames: () => HEADERS, flush: () => flush(tracer) }
}

function start(tracer: DdTrace, { operation, resource, attributes, parent, links = [], startTime }: SpanOptions): Span {
  const extract = (headers: TraceHeaders): object | null => tracer.extract('text_map', headers)
  const { name, kind } = SPANS[operation]
  const span = tracer.startSpan(name, {
    childOf: (parent === 'active' ? tracer.scope().active() : parent && extract(parent)) ?? undefined,
    links: links.map(extract).flatMap((context) => (context ? [{ context }] : [])),
    startTime,
    tags: { ...attributes, 'resource.name': resource, 'span.kind': kind, 'span.type': 'worker', component: 'deimos' },
  })
  return {
    run: (work) => tracer.scope().activate(span, work),
    headers() {
      const headers = {}
      tracer.inject(span, 'text_map', headers)
      return headers
    },
    setError: (error) => void span.setTag('error', error),
    finish: () => span.finish(),
  }
}

/** dd-trace has no public flush, and its own at exit does not run on `process.exit`. */
function flush(tracer: DdTrace): Promise<void> {
  const exporter = (tracer as { _tracer?: { _exporter?: { flush?(done: () => void): void } } })._tracer?._exporter
  return new Promise((resolve) => (exporter?.flush ? exporter.flush(() => resolve()) : resolve()))
}
