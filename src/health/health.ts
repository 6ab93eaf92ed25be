import { isDeimosError, messageOf } from '../errors.js'
import type { Executor } from '../executor/executor.js'
import type { SupervisedWorker } from '../executor/supervised-worker.js'
import type { Features } from '../features.js'
import { CrashLoops } from './crash-loops.js'

export interface HealthProblem {
  /** The topic, partition or poller that does not move. */
  unit: string
  /** Whether it has lasted past `health.stuckAfterMs`. Until then it is a failure that is being retried. */
  stuck: boolean
  forMs: number
  reason: string
  code: string | undefined
}

export interface WorkerHealth {
  name: string
  state: 'starting' | 'running' | 'restarting' | 'stopping'
  /** The longest that any of its units has held work and finished none. */
  stalledMs: number
  problems: HealthProblem[]
}

export interface Health {
  /** No worker has held work, and finished none, for too long. */
  live: boolean
  /** It is live, and every worker runs. */
  ready: boolean
  workers: WorkerHealth[]
}

/** Reads only memory, so it answers during any outage. */
export class HealthWatch {
  readonly #executor: Executor
  readonly #stuckAfterMs: number
  readonly #crashLoops: CrashLoops

  constructor({ runtime, executor }: Features) {
    this.#executor = executor
    this.#stuckAfterMs = runtime.settings.health.stuckAfterMs
    this.#crashLoops = new CrashLoops(runtime.instruments, this.#stuckAfterMs)
  }

  read(): Health {
    const all = this.#executor.workers
    const workers = all.filter(({ worker }) => worker.role !== 'monitor').map((each) => this.#healthOf(each))
    const live = workers.every(({ stalledMs }) => stalledMs < this.#stuckAfterMs)
    return { live, ready: live && all.length > 0 && all.every(({ state }) => state === 'running'), workers }
  }

  #healthOf({ worker: { name }, state, progress }: SupervisedWorker): WorkerHealth {
    const waiting = [...progress.waiting(), ...this.#crashLoops.of(name)]
    const problems = waiting
      .filter(({ forMs, error }) => error || forMs >= this.#stuckAfterMs)
      .map(({ unit, forMs, error }) => ({
        unit,
        stuck: forMs >= this.#stuckAfterMs,
        forMs: Math.floor(forMs),
        reason: error ? messageOf(error).slice(0, 1000) : 'A handler, a query or a send has not returned.',
        code: isDeimosError(error) ? error.code : undefined,
      }))
    const stalledMs = Math.floor(waiting.reduce((most, { forMs }) => Math.max(most, forMs), 0))
    return { name, state, stalledMs, problems }
  }
}
