import {
  type Context,
  context,
  propagation,
  ROOT_CONTEXT,
  SpanKind,
  SpanStatusCode,
  type TracerProvider,
  trace,
} from '@opentelemetry/api'
import { implementing } from '../config/option-types.js'
import { options, parseOptions } from '../config/parse-options.js'
import { isDeimosError } from '../errors.js'
import type { Span, SpanOptions, TraceHeaders, Tracer } from './tracer.js'

export interface OpenTelemetryTracerOptions {
  /** By default the global one. The propagator and the context manager are always the global ones. */
  tracerProvider?: TracerProvider
}

type Provider = TracerProvider & { getDelegate?(): Provider; forceFlush?(): Promise<void> }

const KINDS = {
  publish: SpanKind.PRODUCER,
  relay: SpanKind.CLIENT,
  poll: SpanKind.INTERNAL,
  consume: SpanKind.CONSUMER,
}
const tracerOptions = options({ tracerProvider: implementing<TracerProvider>('getTracer').optional() })

export function openTelemetryTracer(given: OpenTelemetryTracerOptions = {}): Tracer {
  const { tracerProvider } = parseOptions(tracerOptions, given, 'options of openTelemetryTracer')
  const current = (): Provider => tracerProvider ?? trace.getTracerProvider()
  return {
    start: (span) => start(current(), span),
    headerNames: () => propagation.fields(),
    // The global provider is a proxy for the SDK's.
    flush: () => (current().getDelegate?.() ?? current()).forceFlush?.(),
  }
}

function extract(headers: TraceHeaders | undefined): Context {
  return headers ? propagation.extract(ROOT_CONTEXT, headers) : ROOT_CONTEXT
}

function start(provider: TracerProvider, given: SpanOptions): Span {
  const { operation, resource, topic, attributes, parent, startTime } = given
  const outer = parent === 'active' ? context.active() : extract(parent)
  // The conventions ask a consumer for a link even to its parent.
  const origins = given.links?.map(extract) ?? (operation === 'consume' ? [outer] : [])
  const links = origins.map(trace.getSpanContext).flatMap((linked) => (linked ? [{ context: linked }] : []))
  const name = `${attributes['messaging.operation.name'] ?? operation} ${topic ?? resource}`
  const span = provider.getTracer('deimos-ts').startSpan(
    name,
    {
      kind: KINDS[operation],
      attributes: { ...attributes, 'deimos.resource': resource },
      links,
      // A number may be taken for a reading of `performance.now`.
      startTime: startTime === undefined ? undefined : new Date(startTime),
    },
    outer,
  )
  const inner = trace.setSpan(outer, span)
  return {
    run: (work) => context.with(inner, work),
    headers() {
      const headers = {}
      propagation.inject(inner, headers)
      return headers
    },
    setError(error) {
      span.recordException(error)
      span.setAttribute('error.type', isDeimosError(error) ? error.code : error.name)
      span.setStatus({ code: SpanStatusCode.ERROR, message: error.message })
    },
    finish: () => span.end(),
  }
}
