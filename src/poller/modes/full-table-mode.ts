import type { PollSettings } from '../poll-options.js'
import type { Relation } from '../relation.js'
import { readClock } from '../sql/catalog.js'
import type { Cursor } from '../sql/cursors.js'
import { scanRows } from '../sql/scan-rows.js'
import type { Batch, Mode, PollRequest } from './mode.js'

/** Publishes every row on each run, by id. */
export class FullTableMode implements Mode {
  readonly #relation: Relation
  readonly #settings: PollSettings<'time'>

  constructor(relation: Relation, settings: PollSettings<'time'>) {
    this.#relation = relation
    this.#settings = settings
  }

  async prepare(): Promise<Partial<Cursor>> {
    return {}
  }

  /** A restart resumes a run, and does not begin one early. */
  firstPauseMs({ scanDone }: Cursor, sincePollMs: number): number {
    return scanDone ? this.#settings.runEveryMs - sincePollMs : 0
  }

  async next({ cursor, retries }: PollRequest): Promise<Batch> {
    const { batchRows } = this.#settings
    const began = cursor.scanKey ? cursor.caughtUpTo : await readClock(this.#relation.database)
    const rows = await scanRows(this.#relation, cursor.scanKey, batchRows)
    const more = rows.length === batchRows
    const scanKey = more ? (rows.at(-1) ?? null) : null
    return { rows: [...retries, ...rows], cursor: { scanKey, scanDone: !more, caughtUpTo: began }, more }
  }
}
