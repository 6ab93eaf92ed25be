import type { Queryable } from '../database/queryable.js'
import type { Runtime } from '../runtime.js'
import { deleteExpired } from './sql/records.js'

const EVERY_MS = 60_000
const CHUNK = 10_000

/** Deletes expired records between deliveries, so that it needs no worker of its own. */
export class Expiry {
  readonly #runtime: Runtime
  #dueAt = 0

  constructor(runtime: Runtime) {
    this.#runtime = runtime
  }

  async runIfDue(): Promise<void> {
    const { database, logger, transactions } = this.#runtime
    // Inside a transaction this would wait for a second connection while it holds one.
    if (performance.now() < this.#dueAt || transactions.find()) return
    this.#dueAt = performance.now() + EVERY_MS
    try {
      if ((await deleteExpired(database, CHUNK)) === CHUNK) this.#dueAt = 0
    } catch (err) {
      logger.warn({ err }, 'Could not delete expired checkpoints; trying again later')
    }
  }
}

export async function expireAll(database: Queryable): Promise<number> {
  let total = 0
  for (let count = CHUNK; count === CHUNK; total += count) count = await deleteExpired(database, CHUNK)
  return total
}
