import { z } from 'zod'
import { withDeadline } from './async/deadline.js'
import { text } from './config/option-types.js'
import { options, parseOptions, suggest } from './config/parse-options.js'
import { DeimosError } from './errors.js'
import { exitOnSignals } from './executor/signals.js'
import { ROLES, type Role, type Worker } from './executor/worker.js'
import type { Internals } from './internals.js'

export interface StartOptions {
  /** Of the consumers and pollers, runs only those of these names. */
  only?: string[]
  /** Stops and exits the process on SIGTERM, SIGINT and SIGQUIT. */
  signals?: boolean
  /** Serves liveness, readiness and metrics. */
  healthPort?: number
  healthHost?: string
}

const roleList = z.array(z.enum(ROLES)).optional()
const startOptions = options({
  only: z.array(text).optional(),
  signals: z.boolean().default(false),
  healthPort: z.number().int().min(0).max(65_535).optional(),
  healthHost: text.optional(),
})

/** Starts the workers, and stops everything in order. An instance can be used again after a stop. */
export class Lifecycle {
  readonly #internals: Internals
  #stopping: Promise<void> | undefined
  #stops = 0
  #step = 'nothing'
  #removeSignals: (() => void) | undefined

  constructor(internals: Internals) {
    this.#internals = internals
  }

  async start(roles: readonly Role[] | undefined, given: StartOptions): Promise<void> {
    const { runtime, executor, observers, startChecks } = this.#internals
    const { only, signals, ...health } = parseOptions(startOptions, given, 'options of start')
    const workers = this.#workers(parseOptions(roleList, roles, 'roles'), only)
    const stops = this.#stops
    if (this.#stopping) await this.#stopping
    if (signals) this.#removeSignals ??= exitOnSignals(this, runtime.logger)
    for (const check of startChecks) await check()
    if (stops !== this.#stops) return
    await runtime.transactions.outside(() => executor.start([...workers, ...observers.workers(health)]))
  }

  stop(): Promise<void> {
    const { stopTimeoutMs } = this.#internals.runtime.settings
    const late = (): Error =>
      new DeimosError(
        'STOP_TIMED_OUT',
        `Stopping took over ${stopTimeoutMs} ms. Still waiting for ${this.unfinished().join(', ')}. ` +
          'Let handlers heed their signal, or raise "stopTimeoutMs".',
      )
    this.#stops++
    this.#stopping ??= withDeadline(this.#stopInOrder(), stopTimeoutMs, late).finally(() => {
      this.#stopping = undefined
      this.#removeSignals?.()
      this.#removeSignals = undefined
    })
    return this.#stopping
  }

  unfinished(): string[] {
    const workers = this.#internals.executor.workers.filter(({ state }) => state === 'stopping')
    if (workers.length === 0) return [this.#step]
    return workers.map(({ worker, progress }) => {
      const units = progress.waiting().map(({ unit }) => unit)
      return units.length > 0 ? `${worker.name} (${units.slice(0, 10).join(', ')})` : worker.name
    })
  }

  /** Stops, and then ends the process unless the app listens for `executor.fatal`. */
  async fail(worker: string, error: Error): Promise<void> {
    const { logger, instruments } = this.#internals.runtime
    logger.error({ worker, err: error }, 'Stopping after a fatal error')
    await this.stop().catch((err) => logger.error({ err }, 'The stop failed'))
    if (instruments.listens('executor.fatal')) return instruments.emit('executor.fatal', { worker, error })
    process.nextTick(() => {
      throw error
    })
  }

  #workers(roles: readonly Role[] | undefined, only: string[] | undefined): Worker[] {
    const { runtime, outbox, pollers, consumers } = this.#internals
    const wants = (role: Role): boolean => roles?.includes(role) ?? (role !== 'db-producer' || runtime.hasDatabase)
    const known = [...(wants('db-poller') ? pollers.names : []), ...(wants('consumers') ? consumers.names : [])]
    const unknown = only?.find((name) => !known.includes(name))
    if (unknown !== undefined) {
      throw new DeimosError('NOT_FOUND', `No consumer or poller is named "${unknown}" (${suggest(unknown, known)}).`)
    }
    return [
      ...(wants('db-producer') ? outbox.workers() : []),
      ...(wants('db-poller') ? pollers.workers(only) : []),
      ...(wants('consumers') ? consumers.workers(only) : []),
    ]
  }

  /** A step that fails does not keep the later ones from running. */
  async #stopInOrder(): Promise<void> {
    const { runtime, executor, consumers, producers, backends, observers } = this.#internals
    const began = performance.now()
    const steps: Record<string, () => Promise<void>> = {
      'the workers': () => executor.stop(),
      'the readers': () => consumers.close(),
      'database transactions that are still open': () => runtime.transactions.settled(),
      'messages that are not yet delivered': () => producers.flush(),
      'the publish backends': () => backends.close(),
      'the connections to Kafka and PostgreSQL': () => runtime.close(),
      'the metrics and tracing providers': () => observers.close(),
    }
    runtime.instruments.emit('executor.stopping', { workers: executor.workers.map(({ worker }) => worker.name) })
    const errors: unknown[] = []
    for (const [name, step] of Object.entries(steps)) {
      this.#step = name
      await step().catch((error) => errors.push(error))
    }
    runtime.instruments.emit('executor.stopped', { durationMs: performance.now() - began })
    if (errors.length > 0) throw errors[0]
  }
}
