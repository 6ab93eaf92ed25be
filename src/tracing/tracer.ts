/** The headers that carry a trace from one process to the next. */
export type TraceHeaders = Readonly<Record<string, string>>

export interface SpanOptions {
  operation: 'publish' | 'relay' | 'poll' | 'consume'
  /** The name of the producer, poller or consumer. For the relay, the topic. */
  resource: string
  topic?: string | undefined
  /** Named by OpenTelemetry's messaging conventions. They hold no key and no payload. */
  attributes: Readonly<Record<string, string | number | boolean>>
  /** `active` is the app's current span. With no parent the span begins a trace. */
  parent?: TraceHeaders | 'active' | undefined
  /** Where the messages of a batch came from. */
  links?: readonly TraceHeaders[]
  /** Milliseconds since the epoch, for work that has already begun. */
  startTime?: number
}

export interface Span {
  /** Makes this the app's current span for the work. */
  run<T>(work: () => T): T
  /** What a message must carry to continue from this span. */
  headers(): TraceHeaders
  setError(error: Error): void
  finish(): void
}

/** Takes spans to a tracing system. A call that throws is logged, and breaks nothing. */
export interface Tracer {
  start(options: SpanOptions): Span
  /** The headers in which a message may carry a trace. */
  headerNames(): readonly string[]
  /** Sends what it still holds, on `deimos.stop`. */
  flush?(): void | Promise<void>
}
