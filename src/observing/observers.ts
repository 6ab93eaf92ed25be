import type { Worker } from '../executor/worker.js'
import type { Features } from '../features.js'

/** Metrics, tracing, payload logs and health: all that watches the work without doing any. */
export class Observers {
  constructor(readonly features: Features) {}
  /** Workers of the role `monitor`, started with the others. */
  workers(_options: { healthPort?: number | undefined; healthHost?: string | undefined }): Worker[] {
    return []
  }
  /** Last step of a stop. */
  async close(): Promise<void> {}
}
