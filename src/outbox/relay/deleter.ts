import type { Queryable } from '../../database/queryable.js'
import { deleteSent } from '../sql/delete-sent.js'
import type { Turn } from '../sql/leases.js'

interface Sent {
  ids: readonly number[]
  record: string | undefined
  onDeleted(): void
}

/**
 * Deletes sent rows while the next ones are sent. One statement runs at a time and none follows a failure, so what a
 * crash leaves is always the end of what was sent, and sending it again ends on each key's newest message.
 */
export class Deleter {
  readonly #database: Queryable
  readonly #turn: Turn
  readonly #onFailure: () => void
  readonly #queue: Sent[] = []
  #queuedRows = 0
  #running: Promise<void> | undefined
  #failure: { error: unknown } | undefined

  constructor(database: Queryable, turn: Turn, onFailure: () => void) {
    this.#database = database
    this.#turn = turn
    this.#onFailure = onFailure
  }

  add(sent: Sent): void {
    this.#queue.push(sent)
    this.#queuedRows += sent.ids.length
    this.#next()
  }

  /** Waits until at most so many rows are queued behind the running statement. Throws what a delete threw. */
  async room(rows: number): Promise<void> {
    while (this.#running && this.#queuedRows > rows) await this.#running
    if (this.#failure) throw this.#failure.error
  }

  settled(): Promise<void> {
    return this.room(-1)
  }

  #next(): void {
    if (this.#running || this.#failure || this.#queue.length === 0) return
    const batches = this.#queue.splice(0)
    this.#queuedRows = 0
    const ids = ([] as number[]).concat(...batches.map((each) => each.ids))
    const records = batches.flatMap(({ record }) => record ?? [])
    this.#running = deleteSent(this.#database, this.#turn, ids, records)
      .then(
        () => {
          for (const { onDeleted } of batches) onDeleted()
        },
        (error) => {
          this.#failure = { error }
          this.#onFailure()
        },
      )
      .then(() => {
        this.#running = undefined
        this.#next()
      })
  }
}
