import type { Queryable } from '../../database/queryable.js'
import { outboxWriters } from '../sql/outbox-writers.js'

const EVERY_MS = 100

/**
 * The id up to which no running transaction can still commit a row. Reads start past it, and so skip the deleted rows
 * that an old snapshot keeps in the index. It passes an id once all who were writing when that id was seen have ended.
 */
export class Horizon {
  #safe = 0
  #seen = 0
  #candidate: { id: number; writers: Set<string | null> } | undefined
  #checkedAt = Number.NEGATIVE_INFINITY

  /** Holds for statements that begin after it is read. */
  get safe(): number {
    return this.#safe
  }

  /** A committed row has this id. */
  saw(id: number): void {
    if (id > this.#seen) this.#seen = id
  }

  /** For when ids may be handed out again: a failover, or a restarted sequence. */
  reset(): void {
    this.#safe = 0
    this.#seen = 0
    this.#candidate = undefined
  }

  /** Costs nothing while no new row has been seen. */
  async advance(database: Queryable): Promise<void> {
    if (this.#seen <= this.#safe || performance.now() - this.#checkedAt < EVERY_MS) return
    this.#checkedAt = performance.now()
    const seen = this.#seen
    const { topId, transactions } = await outboxWriters(database, seen)
    const id = Math.max(seen, topId ?? 0)
    this.saw(id)
    const candidate = this.#candidate
    if (candidate && transactions.some((each) => each === null || candidate.writers.has(each))) return
    this.#safe = transactions.length === 0 ? id : (candidate?.id ?? this.#safe)
    this.#candidate = transactions.length === 0 ? undefined : { id, writers: new Set(transactions) }
  }
}
