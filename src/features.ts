import { Backends } from './backends/backends.js'
import { Checkpoints } from './checkpoints/checkpoints.js'
import type { Settings } from './config/config.js'
import { Consumers } from './consumers/consumers.js'
import { Executor } from './executor/executor.js'
import { Outbox } from './outbox/outbox.js'
import { Pollers } from './poller/pollers.js'
import type { Backfill } from './producers/backfill.js'
import { Producers } from './producers/producers.js'
import { Runtime } from './runtime.js'

/** The parts of one Deimos instance that do its work. */
export class Features {
  readonly runtime: Runtime
  readonly outbox: Outbox
  readonly backends: Backends
  readonly producers: Producers
  readonly consumers: Consumers
  readonly pollers: Pollers
  readonly executor: Executor
  readonly checkpoints: Checkpoints
  /** Checks that `deimos.start` runs first, such as whether an entity has a source for each field. */
  readonly startChecks: (() => Promise<void>)[] = []
  /** Jobs that `deimos backfill` can run, by producer name. */
  readonly backfills = new Map<string, Backfill>()

  constructor(settings: Settings, onFatal: (worker: string, error: Error) => void) {
    const runtime = new Runtime(settings)
    this.runtime = runtime
    this.outbox = new Outbox(runtime)
    this.backends = new Backends(runtime, this.outbox.backend)
    this.producers = new Producers(runtime, this.backends)
    this.consumers = new Consumers(runtime, this.producers)
    this.pollers = new Pollers(runtime, this.producers)
    this.executor = new Executor({ logger: runtime.logger, instruments: runtime.instruments, onFatal })
    this.checkpoints = new Checkpoints(this)
  }
}
