import type { Database } from '../../database/database.js'
import { DeimosError } from '../../errors.js'
import { installTrigger } from '../install-trigger.js'
import type { PollSettings } from '../poll-options.js'
import { columnIn, type Relation } from '../relation.js'
import type { RowKey } from '../row-source.js'
import { describeColumns, readClock } from '../sql/catalog.js'
import { currentKeys, deleteChanges, heirsOf, oldestChanges } from '../sql/changed-rows.js'
import type { Cursor } from '../sql/cursors.js'
import { scanRows } from '../sql/scan-rows.js'
import { type TriggerSpec, triggerState } from '../sql/triggers.js'
import { warnIfUnindexed } from './index-advice.js'
import type { Batch, Mode, PollRequest, Warn } from './mode.js'

/** Publishes the current row, or a tombstone, for each key that a trigger recorded. */
export class ChangesMode implements Mode {
  readonly trigger: TriggerSpec
  readonly #database: Database
  readonly #relation: Relation
  readonly #settings: PollSettings<'changes'>
  /** The columns of each message key that two rows could have in turn. */
  readonly #movableKeys: string[][]
  readonly #softDeletes: boolean
  readonly #warn: Warn

  constructor(
    database: Database,
    relation: Relation,
    settings: PollSettings<'changes'>,
    { keyColumns, softDeletes }: { keyColumns: string[][]; softDeletes: boolean },
    warn: Warn,
  ) {
    const { idColumns } = relation
    const columns = [...new Set([...idColumns, ...keyColumns.flat()])].sort()
    const rescan = settings.startFrom === 'beginning'
    this.trigger = { poller: settings.name, table: relation.table as string, columns, rescan }
    this.#database = database
    this.#relation = relation
    this.#settings = settings
    this.#movableKeys = keyColumns.filter((key) => !idColumns.every((id) => key.includes(id)))
    this.#softDeletes = softDeletes
    this.#warn = warn
  }

  async prepare(): Promise<Partial<Cursor>> {
    const relation = this.#relation
    // A trigger that names a column which only the query has would fail the app's writes.
    const own = await describeColumns(relation.database, `(SELECT * FROM ${relation.table})`, [])
    for (const name of this.trigger.columns) columnIn(own, name, `the key in ${relation.table}`, relation.poller)
    for (const [first = '', ...others] of this.#movableKeys) {
      if (others.length === 0) await warnIfUnindexed(relation, relation.column(first), [], this.#warn)
    }
    await installTrigger(this.#database, this.trigger)
    return { scanDone: !this.trigger.rescan }
  }

  async next({ cursor, retries }: PollRequest): Promise<Batch> {
    const { name, batchRows } = this.#settings
    const relation = this.#relation
    const now = await readClock(relation.database)
    const changes = await oldestChanges(relation.database, name, batchRows)
    if (changes.length === 0) await this.#assertRecording()
    const { rows, gone } = await this.#resolve([...new Set([...retries, ...changes.map(({ key }) => key)])])
    const scanned = cursor.scanDone ? [] : await scanRows(relation, cursor.scanKey, batchRows, this.trigger.columns)
    const scanDone = scanned.length < batchRows
    const caughtUpTo = scanDone ? (changes[batchRows - 1]?.at ?? now) : (cursor.caughtUpTo ?? now)
    const heirs = await this.#heirsOf(this.#softDeletes ? [...gone, ...rows, ...scanned] : gone)
    return {
      rows: [...rows, ...heirs, ...scanned],
      gone,
      cursor: { scanKey: scanned[batchRows - 1] ?? null, scanDone, caughtUpTo },
      more: !scanDone || changes.length === batchRows,
      settle: changes.length > 0 ? (transaction) => deleteChanges(transaction, name, changes) : undefined,
    }
  }

  /** A row that changes after this look is recorded again, so a later batch puts it right. */
  async #resolve(keys: RowKey[]): Promise<{ rows: RowKey[]; gone: RowKey[] }> {
    if (keys.length === 0) return { rows: [], gone: [] }
    const relation = this.#relation
    const { columns } = this.trigger
    const found = await currentKeys(relation, keys, columns)
    const gone = [...new Set(found.filter(({ was, now }) => was !== now).map(({ was }) => was))]
    return { rows: found.flatMap(({ now }) => now ?? []), gone }
  }

  /** Another row may have a tombstone's key by now, and the tombstone must not be the last word on it. */
  async #heirsOf(keys: RowKey[]): Promise<RowKey[]> {
    if (keys.length === 0) return []
    const lookups = this.#movableKeys.map((by) => heirsOf(this.#relation, keys, this.trigger.columns, by))
    return (await Promise.all(lookups)).flat()
  }

  async #assertRecording(): Promise<void> {
    if ((await triggerState(this.#relation.database, this.trigger)) !== 'missing') return
    const { poller, table } = this.trigger
    const problem = `The trigger of poller "${poller}" on ${table} was dropped or disabled, so changes were missed.`
    throw new DeimosError('MIGRATION_NEEDED', `${problem} The poller installs it again if it may.`)
  }
}
