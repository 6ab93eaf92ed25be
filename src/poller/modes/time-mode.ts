import { invalidPoller, type PollSettings } from '../poll-options.js'
import type { Column, Relation } from '../relation.js'
import type { Cursor } from '../sql/cursors.js'
import { runningTransactions } from '../sql/running-transactions.js'
import { type Horizon, StampedRows } from '../sql/stamped-rows.js'
import { warnIfUnindexed } from './index-advice.js'
import type { Batch, Mode, PollRequest, Warn } from './mode.js'

const LONG_HOLD_MS = 60_000

/** Follows (timestamp, id), and stays behind every transaction that could still commit an older stamp. */
export class TimeMode implements Mode {
  readonly #relation: Relation
  readonly #settings: PollSettings<'time'>
  readonly #column: Column
  readonly #rows: StampedRows
  readonly #warn: Warn

  constructor(relation: Relation, settings: PollSettings<'time'>, column: string, warn: Warn) {
    this.#relation = relation
    this.#settings = settings
    this.#column = relation.column(column, 'timestampColumn')
    this.#rows = new StampedRows(relation, this.#column)
    this.#warn = warn
    if (/^timestamp(tz)?$/.test(this.#column.typeName)) return
    throw invalidPoller(settings.name, `timestampColumn: "${column}" is of type ${this.#column.type}, not a timestamp`)
  }

  async prepare(): Promise<Partial<Cursor>> {
    const relation = this.#relation
    const unindexed = await warnIfUnindexed(relation, this.#column, relation.idColumns, this.#warn)
    if (!unindexed && (await this.#rows.hasUnstamped())) {
      this.#warn(`Rows whose "${this.#column.name}" is NULL are never published. Give the column a default.`)
    }
    if (this.#settings.startFrom === 'beginning') return {}
    const { since } = await runningTransactions(relation.database)
    return { lastSent: (await this.#rows.horizon(since, this.#roundingMs)).stamp }
  }

  async next({ cursor, retries, immediate }: PollRequest): Promise<Batch> {
    const { batchRows } = this.#settings
    // In a statement before the read, so that what ends in between is seen by one of the two.
    const horizon = await this.#horizon(immediate)
    const lastKey = cursor.lastKey ?? this.#rubyKey(cursor)
    const rows = await this.#rows.between({ ...cursor, lastKey }, horizon, batchRows)
    const last = rows.at(-1)
    const more = rows.length === batchRows
    return {
      rows: [...retries, ...rows.map(({ key }) => key)],
      cursor: {
        ...(last && { lastSent: last.stamp, lastKey: last.key, lastSentId: null }),
        caughtUpTo: last && more ? last.instant : horizon.instant,
      },
      more,
    }
  }

  async #horizon(immediate: boolean): Promise<Horizon> {
    const { delayMs, fallbackDelayMs } = this.#settings
    const { since, pid, ageMs, hidden } = await runningTransactions(this.#relation.database)
    if (immediate) return this.#rows.horizon(since, 0)
    if (ageMs > LONG_HOLD_MS) this.#warn(`Held back by a transaction of server process ${pid}, open since ${since}.`)
    if (hidden) {
      this.#warn(
        `This role cannot see all running transactions, so one that takes over ${fallbackDelayMs} ms ` +
          "(fallbackDelayMs) may be missed. Grant it pg_read_all_stats, or use mode: 'changes'.",
      )
    }
    return this.#rows.horizon(since, Math.max(delayMs, hidden ? fallbackDelayMs - ageMs : 0) + this.#roundingMs)
  }

  /** A column with fewer than six digits may round a stamp down. */
  get #roundingMs(): number {
    const digits = this.#column.modifier
    return digits >= 0 && digits < 6 ? 10 ** (3 - digits) / 2 : 0
  }

  #rubyKey({ lastSentId }: Cursor): string | null {
    const [id = '', ...others] = this.#relation.idColumns
    const fits = others.length === 0 && this.#relation.column(id).typeName.startsWith('int')
    return lastSentId !== null && fits ? JSON.stringify({ [id]: lastSentId }) : null
  }
}
