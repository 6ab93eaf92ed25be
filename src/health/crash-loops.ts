import type { Waiting } from '../executor/progress.js'
import type { Instruments } from '../instrumentation/instruments.js'

/** A worker that stays up this long has recovered. */
const STEADY_MS = 30_000

interface Loop {
  since: number
  endsAt: number
  error: Error
}

/** Sees a worker that starts well and crashes again, for ever. Each start clears its own record of progress. */
export class CrashLoops {
  readonly #loops = new Map<string, Loop>()

  constructor(instruments: Instruments, stuckAfterMs: number) {
    // Under the limit, or a single crash would count as stuck.
    const steadyMs = Math.min(STEADY_MS, stuckAfterMs / 2)
    instruments.on('worker.crashed', ({ worker, error, restartInMs }) => {
      const now = performance.now()
      this.#loops.set(worker, {
        since: this.#current(worker)?.since ?? now,
        endsAt: now + restartInMs + steadyMs,
        error,
      })
    })
    instruments.on('worker.stopped', ({ worker }) => this.#loops.delete(worker))
  }

  of(worker: string): Waiting[] {
    const loop = this.#current(worker)
    return loop ? [{ unit: 'crashes', forMs: performance.now() - loop.since, error: loop.error }] : []
  }

  #current(worker: string): Loop | undefined {
    const loop = this.#loops.get(worker)
    return loop && performance.now() < loop.endsAt ? loop : undefined
  }
}
