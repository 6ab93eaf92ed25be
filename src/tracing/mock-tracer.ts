import { AsyncLocalStorage } from 'node:async_hooks'
import { randomBytes } from 'node:crypto'
import type { Span, SpanOptions, TraceHeaders, Tracer } from './tracer.js'

interface SpanIds {
  traceId: string
  spanId: string
}

export interface RecordedSpan extends SpanIds, Pick<SpanOptions, 'operation' | 'resource' | 'topic' | 'attributes'> {
  parentId: string | undefined
  links: SpanIds[]
  error: Error | undefined
  finished: boolean
}

/** Keeps every span, for a test to read. It passes traces on in the W3C `traceparent` header. */
export class MockTracer implements Tracer {
  readonly spans: RecordedSpan[] = []
  readonly #active = new AsyncLocalStorage<SpanIds>()

  headerNames(): readonly string[] {
    return ['traceparent']
  }

  start({ operation, resource, topic, attributes, parent, links = [] }: SpanOptions): Span {
    const outer = parent === 'active' ? this.#active.getStore() : parent && idsOf(parent)
    const span: RecordedSpan = {
      operation,
      resource,
      topic,
      attributes,
      traceId: outer?.traceId ?? randomBytes(16).toString('hex'),
      spanId: randomBytes(8).toString('hex'),
      parentId: outer?.spanId,
      links: links.flatMap((link) => idsOf(link) ?? []),
      error: undefined,
      finished: false,
    }
    this.spans.push(span)
    return {
      run: (work) => this.#active.run(span, work),
      headers: () => ({ traceparent: `00-${span.traceId}-${span.spanId}-01` }),
      setError(error) {
        span.error = error
      },
      finish() {
        span.finished = true
      },
    }
  }

  clear(): void {
    this.spans.length = 0
  }
}

function idsOf({ traceparent = '' }: TraceHeaders): SpanIds | undefined {
  const [, traceId, spanId] = /^00-([\da-f]{32})-([\da-f]{16})-[\da-f]{2}$/.exec(traceparent) ?? []
  return traceId && spanId ? { traceId, spanId } : undefined
}
