import type { Worker } from '../executor/worker.js'
import type { Producers } from '../producers/producers.js'
import type { Runtime } from '../runtime.js'

export interface ConsumerOptions<Payload = unknown> {
  topic: string
  groupId: string
  schema?: unknown
  consume?(payload: Payload | null): unknown
}
export interface Consumer {
  readonly name: string
}
export interface ConsumerStatus {
  groupId: string
  topic: string
  partition: number
  lag: number
}

export class Consumers {
  constructor(
    readonly runtime: Runtime,
    readonly producers: Producers,
  ) {}
  add<Payload>(options: ConsumerOptions<Payload>): Consumer {
    return { name: options.topic }
  }
  /** The names that `only` may hold. */
  get names(): string[] {
    return []
  }
  workers(_only?: readonly string[]): Worker[] {
    return []
  }
  async status(): Promise<ConsumerStatus[]> {
    return []
  }
  /** Closes readers. Runs after the workers have stopped. */
  async close(): Promise<void> {}
}
