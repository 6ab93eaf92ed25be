import { isDeimosError, messageOf } from '../errors.js'
import type { SupervisedWorker } from '../executor/supervised-worker.js'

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
export function readHealth(supervised: readonly SupervisedWorker[], stuckAfterMs: number): Health {
  const workers = supervised
    .filter(({ worker }) => worker.role !== 'monitor')
    .map((each) => ({ name: each.worker.name, state: each.state, problems: problemsOf(each, stuckAfterMs) }))
  const live = workers.every(({ problems }) => problems.every(({ stuck }) => !stuck))
  const running = supervised.length > 0 && supervised.every(({ state }) => state === 'running')
  return { live, ready: live && running, workers }
}

function problemsOf({ progress }: SupervisedWorker, stuckAfterMs: number): HealthProblem[] {
  return progress
    .waiting()
    .filter(({ forMs, error }) => error || forMs >= stuckAfterMs)
    .map(({ unit, forMs, error }) => ({
      unit,
      stuck: forMs >= stuckAfterMs,
      forMs: Math.round(forMs),
      reason: error ? messageOf(error).slice(0, 1000) : 'A handler, a query or a send has not returned.',
      code: isDeimosError(error) ? error.code : undefined,
    }))
}
