import type { Wakeup } from '../../async/wakeup.js'
import { recordError, type Turn } from '../sql/leases.js'
import { type Parking, parkRows } from '../sql/park-rows.js'
import { type Batch, BatchReader } from './batch-reader.js'
import { compact, settledRows } from './compact.js'
import { Deleter } from './deleter.js'
import type { Delivery } from './delivery.js'
import type { RelayContext } from './relay-context.js'

const FIRST_ROWS = 500
const FIRST_ROWS_AFTER_FAILURE = 10

/** Moves a topic's rows to Kafka until a stop or a failure. The next batch is read, and the last deleted, during a send. */
export class TopicTurn {
  readonly reader: BatchReader
  /** Whether it is waiting for rows. */
  idle = false
  /** Whether it has done all that there was to do, or at least one batch. */
  worked = false
  readonly #context: RelayContext
  readonly #turn: Turn
  readonly #delivery: Delivery
  readonly #wakeup: Wakeup
  readonly #deleter: Deleter
  readonly #compacts: boolean
  #ahead: Promise<Batch> | undefined

  constructor(context: RelayContext, turn: Turn, delivery: Delivery, wakeup: Wakeup) {
    const { compactTopics, batchRows } = context.runtime.settings.outbox
    this.#context = context
    this.#turn = turn
    this.#delivery = delivery
    this.#wakeup = wakeup
    this.#compacts = compactTopics === 'all' || compactTopics.includes(turn.topic)
    const firstRows = this.#compacts ? batchRows : FIRST_ROWS
    this.reader = new BatchReader(context, turn, turn.hadError ? FIRST_ROWS_AFTER_FAILURE : firstRows)
    this.#deleter = new Deleter(context.database, turn, () => wakeup.wake())
  }

  async run(signal: AbortSignal): Promise<void> {
    try {
      // The round that begins after the signal sends what was committed just before it.
      for (let last = false; !last; ) {
        last = signal.aborted
        if (await this.#round(last)) continue
        this.idle = true
        const woken = await this.#wakeup.wait(Number.POSITIVE_INFINITY, signal)
        this.idle = false
        if (!woken) break
      }
    } finally {
      await this.#dropAhead()
      // After a failure too: each row that is deleted now is one duplicate fewer.
      await this.#deleter.settled()
    }
  }

  /** Gives whether there were rows. */
  async #round(isLast: boolean): Promise<boolean> {
    const { runtime, progress } = this.#context
    await this.#deleter.room(runtime.settings.outbox.batchRows - 1)
    progress.working(this.#turn.topic)
    const next = this.#ahead ?? this.reader.read()
    this.#ahead = undefined
    const batch = await next
    const revised = batch.revision !== this.#turn.revision
    try {
      this.#turn.revision = batch.revision
      if (revised) await this.#readAgain(batch)
      else await this.#handle(batch, isLast)
    } finally {
      batch.reservation.release()
    }
    // A turn has worked only once its first rows are deleted: a send alone may be of the same rows again.
    if (!this.worked) await this.#deleter.settled()
    progress.advanced(this.#turn.topic)
    if (!this.worked && this.#turn.hadError) {
      await recordError(this.#context.database, this.#context.identity.id, this.#turn.topic, null)
    }
    this.worked = true
    return revised || batch.ids.length > 0
  }

  async #handle(batch: Batch, isLast: boolean): Promise<void> {
    const { ids, rows, aside } = batch
    await this.#park(aside)
    // Later rows of a newly parked key may be in this batch; the next read tells them apart.
    if (aside.some(({ error }) => error)) return this.#readAgain(batch)
    if (rows.length === 0) return this.reader.forget(ids)
    if (batch.full && !isLast) {
      this.#ahead = this.reader.read()
      this.#ahead.catch(() => {})
    }
    const refused = await this.#send(batch)
    if (refused.length === 0) return
    await this.#park(refused.filter(({ error }) => error?.code !== 'MESSAGE_HELD'))
    await this.#readAgain(batch)
  }

  async #send({ ids, rows }: Batch): Promise<Parking[]> {
    const began = performance.now()
    const sending = this.#compacts ? compact(rows) : rows
    const refusals = await this.#delivery.send(sending)
    const refused = refusals.flatMap(({ index }) => sending[index] ?? [])
    const settled = refused.length > 0 ? settledRows(rows, sending, refused) : rows
    const settledIds = settled.map(({ id }) => id)
    const record = await this.#delivery.commit(settledIds)
    this.#deleter.add({ ids: settledIds, record, onDeleted: () => this.reader.forget(ids) })
    this.reader.succeeded()
    const messages = refused.length > 0 ? settledRows(sending, sending, refused) : sending
    const event = { messages, compacted: settled.length - messages.length, durationMs: performance.now() - began }
    if (messages.length > 0) this.#context.runtime.instruments.emit('relay.sent', { topic: this.#turn.topic, ...event })
    return refused.map(({ id }, at) => ({ id, error: refusals[at]?.error }))
  }

  /** If it may not, the next read finds out why: a lost lease, or a new revision. */
  async #park(rows: readonly Parking[]): Promise<void> {
    const { database, runtime } = this.#context
    if (rows.length === 0 || !(await parkRows(database, this.#turn, rows))) return
    const { topic } = this.#turn
    for (const { id, error } of rows) {
      if (!error) continue
      runtime.logger.error({ topic, id, err: error }, 'Parked a row; see `deimos outbox list`')
      runtime.instruments.emit('relay.parked', { topic, id: String(id), error })
    }
  }

  async #readAgain(batch: Batch): Promise<void> {
    // The read ahead may be waiting for this batch's place in the budget.
    batch.reservation.release()
    await this.#dropAhead()
    // Until then earlier batches count as in hand, with any of their rows that were held and are back.
    await this.#deleter.settled()
    this.reader.forget(batch.ids)
    this.reader.rewind()
  }

  async #dropAhead(): Promise<void> {
    const ahead = await this.#ahead?.catch(() => undefined)
    this.#ahead = undefined
    if (!ahead) return
    ahead.reservation.release()
    this.reader.forget(ahead.ids)
  }
}
