import { toError } from '../errors.js'
import type { Logger } from '../logging/logger.js'
import { Guard } from '../observing/guard.js'
import type { SpanOptions, TraceHeaders, Tracer } from './tracer.js'

/** Uses a tracer so that the work runs exactly once, with its own outcome, whatever the tracer does. */
export class GuardedTracer {
  readonly #tracer: Tracer
  readonly #guard: Guard

  constructor(tracer: Tracer, logger: Logger) {
    this.#tracer = tracer
    this.#guard = new Guard(logger, 'The tracer')
  }

  headerNames(): readonly string[] {
    return this.#guard.run(() => this.#tracer.headerNames()) ?? []
  }

  /** The work begins before this returns, which keeps publishes in the order of their calls. */
  async around<T>(options: SpanOptions, work: (headers: () => TraceHeaders) => T | Promise<T>): Promise<T> {
    const guard = this.#guard
    const span = guard.run(() => this.#tracer.start(options))
    let result: Promise<T> | undefined
    const begin = (): void => {
      result ??= (async () => work(() => guard.run(() => span?.headers()) ?? {}))()
    }
    guard.run(() => span?.run(begin))
    begin()
    try {
      return await (result as Promise<T>)
    } catch (error) {
      guard.run(() => span?.setError(toError(error)))
      throw error
    } finally {
      guard.run(() => span?.finish())
    }
  }

  /** A span for work that has just ended. */
  record(options: SpanOptions, durationMs: number, error?: Error): void {
    const span = this.#guard.run(() => this.#tracer.start({ ...options, startTime: Date.now() - durationMs }))
    if (error) this.#guard.run(() => span?.setError(error))
    this.#guard.run(() => span?.finish())
  }
}
