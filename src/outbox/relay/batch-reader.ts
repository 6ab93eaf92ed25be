import type { Turn } from '../sql/leases.js'
import { readBatch } from '../sql/read-batch.js'
import type { Reservation } from './budget.js'
import type { RelayContext } from './relay-context.js'
import { type Unpacked, unpack } from './unpack.js'

export interface Batch extends Unpacked {
  /** Whether a limit cut it short. */
  full: boolean
  revision: string
  reservation: Reservation
}

const BEFORE_ALL = -Number.MAX_SAFE_INTEGER
const GROWTH = 10

/** Reads a topic's oldest rows that are not in hand. It keeps no cursor that a late commit could fall behind. */
export class BatchReader {
  readonly #context: RelayContext
  readonly #turn: Turn
  readonly #inHand = new Set<readonly number[]>()
  /** Every row up to this id has been read, and no more can come. */
  #floor = BEFORE_ALL
  #rewinds = 0
  /** Grows while the topic takes what it is sent, so that failing topics tie up little of the budget. */
  #allowance: number
  /** How many rows fitted in the limit on bytes lately. */
  #fitting = Number.POSITIVE_INFINITY

  constructor(context: RelayContext, turn: Turn, allowance: number) {
    this.#context = context
    this.#turn = turn
    this.#allowance = allowance
  }

  /** No row up to this id should be in the table. */
  get settledId(): number {
    return Math.min(this.#floor, ...[...this.#inHand].map((ids) => (ids[0] ?? 0) - 1))
  }

  async read(): Promise<Batch> {
    const { runtime, budget } = this.#context
    const { batchRows, batchBytes } = runtime.settings.outbox
    const share = Math.min(1, this.#allowance / batchRows)
    const reservation = await budget.reserve(share)
    try {
      const rows = Math.min(batchRows, this.#allowance, this.#fitting * 2)
      const { bytes, ...batch } = await this.#read(rows, Math.ceil(batchBytes * share))
      reservation.shrinkTo(Math.max(batch.ids.length / batchRows, bytes / batchBytes))
      return { ...batch, reservation }
    } catch (error) {
      reservation.release()
      throw error
    }
  }

  succeeded(): void {
    this.#allowance = Math.min(this.#allowance * GROWTH, this.#context.runtime.settings.outbox.batchRows)
  }

  /** The batch's rows have left the table. */
  forget(ids: readonly number[]): void {
    this.#inHand.delete(ids)
  }

  /** The next read starts from the table's first row. */
  rewind(): void {
    this.#floor = BEFORE_ALL
    this.#rewinds++
  }

  async #read(rows: number, bytes: number): Promise<Omit<Batch, 'reservation'> & { bytes: number }> {
    const { runtime, database, horizon } = this.#context
    const { maxMessageBytes } = runtime.settings.kafka
    const afterId = this.#floor
    const rewinds = this.#rewinds
    const { safe } = horizon
    const except = [...this.#inHand].flatMap((ids) =>
      (ids.at(-1) ?? 0) > afterId ? ids.filter((id) => id > afterId) : [],
    )
    const query = { afterId, except, rows, bytes, maxMessageBytes }
    const { packed, found, revision } = await readBatch(database, this.#turn, query)
    const batch = unpack(this.#turn.topic, packed, maxMessageBytes)
    const { ids } = batch
    const lastId = ids.at(-1) ?? afterId
    const full = found === rows || ids.length < found
    if (ids.length > 0) this.#inHand.add(ids)
    if (full) this.#fitting = ids.length < found ? ids.length : this.#fitting * 2
    horizon.saw(lastId)
    if (rewinds === this.#rewinds && safe > 0) this.#floor = Math.max(afterId, full ? Math.min(safe, lastId) : safe)
    return { ...batch, full, revision, bytes: packed.length }
  }
}
