import type { Worker } from '../executor/worker.js'
import type { Producers } from '../producers/producers.js'
import type { Runtime } from '../runtime.js'

export interface PollerOptions<Row = Record<string, unknown>> {
  name: string
  row?: Row
}
export interface Poller {
  readonly name: string
}
export interface PollerStatus {
  name: string
}

export class Pollers {
  constructor(
    readonly runtime: Runtime,
    readonly producers: Producers,
  ) {}
  add<Row>(options: PollerOptions<Row>): Poller {
    return { name: options.name }
  }
  /** The names that `only` may hold. */
  get names(): string[] {
    return []
  }
  workers(_only?: readonly string[]): Worker[] {
    return []
  }
  async status(): Promise<PollerStatus[]> {
    return []
  }
  /** Installs the triggers that the declared pollers need. Runs in `deimos.migrate`, after our tables are made. */
  async migrate(): Promise<void> {}
}
