import { setMaxListeners } from 'node:events'
import { backoffMs } from '../async/backoff.js'
import { sleep } from '../async/sleep.js'
import { isDeimosError, toError } from '../errors.js'
import type { Instruments } from '../instrumentation/instruments.js'
import type { Logger } from '../logging/logger.js'
import { Progress } from './progress.js'
import type { Worker } from './worker.js'

const RESTART = { minMs: 250, maxMs: 30_000 }
const RESTARTING = 'restart'

export interface Supervision {
  logger: Logger
  instruments: Instruments
  onFatal(worker: string, error: Error): void
}

/** Keeps one worker running until it is stopped. */
export class SupervisedWorker {
  readonly worker: Worker
  readonly progress = new Progress()
  /** Settles when the worker first runs, fails to, or is stopped before either. */
  readonly started: Promise<void>
  readonly ended: Promise<void>
  readonly #stop = new AbortController()
  readonly #supervision: Supervision
  #state: 'starting' | 'running' | 'restarting' = 'starting'

  constructor(worker: Worker, supervision: Supervision) {
    this.worker = worker
    this.#supervision = supervision
    // Every topic or partition of the worker may wait on it.
    setMaxListeners(0, this.#stop.signal)
    let ended = Promise.resolve()
    this.started = new Promise((resolve, reject) => {
      ended = this.#supervise(resolve).then(resolve, reject)
    })
    this.ended = ended
  }

  get state(): 'starting' | 'running' | 'restarting' | 'stopping' {
    return this.#stop.signal.aborted ? 'stopping' : this.#state
  }

  stop(): Promise<void> {
    this.#stop.abort()
    return this.ended
  }

  async #supervise(onStarted: () => void): Promise<void> {
    const { logger, instruments, onFatal } = this.#supervision
    const { signal } = this.#stop
    const worker = this.worker.name
    for (let crashes = 0; !signal.aborted; crashes++) {
      const began = performance.now()
      const error = await this.#runOnce(onStarted)
      if (isDeimosError(error, 'HANDLER_FATAL')) return onFatal(worker, error)
      if (signal.aborted) {
        if (error && !isDeimosError(error, 'STOPPED')) logger.warn({ worker, err: error }, 'Failed while stopping')
        break
      }
      const cause = error ?? new Error(`${worker} ended by itself`)
      if (this.#state === 'starting') throw cause
      this.#state = 'restarting'
      if (performance.now() - began > RESTART.maxMs) crashes = 0
      const restartInMs = backoffMs(crashes, RESTART)
      this.progress.failed(RESTARTING, cause)
      logger.error({ worker, err: cause, restartInMs }, 'Crashed; restarting')
      instruments.emit('worker.crashed', { worker, error: cause, restartInMs })
      await sleep(restartInMs, signal)
    }
    logger.info({ worker }, 'Stopped')
    instruments.emit('worker.stopped', { worker })
  }

  async #runOnce(onStarted: () => void): Promise<Error | undefined> {
    const started = (): void => {
      if (this.#state === 'running') return
      this.#state = 'running'
      this.progress.advanced(RESTARTING)
      this.#supervision.logger.info({ worker: this.worker.name }, 'Started')
      this.#supervision.instruments.emit('worker.started', { worker: this.worker.name })
      onStarted()
    }
    try {
      await this.worker.run({ signal: this.#stop.signal, started, progress: this.progress })
      return undefined
    } catch (error) {
      return toError(error)
    }
  }
}
