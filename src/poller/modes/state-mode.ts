import { sqlStateOf } from '../../database/database-errors.js'
import { messageOf } from '../../errors.js'
import { invalidPoller, type PollSettings } from '../poll-options.js'
import { type Column, columnIn, type Relation } from '../relation.js'
import type { RowSource } from '../row-source.js'
import { describeColumns, readClock } from '../sql/catalog.js'
import { StateRows } from '../sql/state-rows.js'
import { warnIfUnindexed } from './index-advice.js'
import type { Batch, Mode, PollRequest, Warn } from './mode.js'

/** Publishes the rows that are in a state, and marks them. */
export async function stateMode(
  relation: Relation,
  settings: PollSettings<'state'>,
  source: RowSource,
  warn: Warn,
): Promise<Mode> {
  const { name, batchRows, stateColumn, timestampColumn, publishedAtColumn } = settings
  const all = await describeColumns(relation.database, `(SELECT * FROM ${relation.table})`, [])
  const column = (given: string, option: string): Column => columnIn(all, source.columnOf(given), option, name)
  const state = column(stateColumn, 'stateColumn')
  const order = timestampColumn ? column(timestampColumn, 'timestampColumn') : undefined
  const publishedAt = publishedAtColumn ? column(publishedAtColumn, 'publishedAtColumn') : undefined
  for (const id of relation.idColumns) columnIn(all, id, 'idColumns', name)
  if (publishedAt && !/^(timestamp|date)/.test(publishedAt.typeName)) {
    throw invalidPoller(
      name,
      `publishedAtColumn: "${publishedAt.name}" is of type ${publishedAt.type}, not a timestamp`,
    )
  }
  const table = new StateRows(relation, settings, { state, order, publishedAt })

  async function prepare(): Promise<object> {
    await table.checkStates().catch((error) => {
      if (!sqlStateOf(error).startsWith('22')) throw error
      throw invalidPoller(name, `"${state.name}" cannot hold one of its states (${messageOf(error)})`, error)
    })
    await warnIfUnindexed(relation, state, [...(order ? [order.name] : []), ...relation.idColumns], warn)
    return {}
  }

  async function next({ cursor, retries }: PollRequest): Promise<Batch> {
    const now = await readClock(relation.database)
    const pending = await table.pending(batchRows)
    const rows = [...(retries.length > 0 ? await table.stillUnpublished(retries) : []), ...pending]
    const more = pending.length === batchRows
    return {
      rows: rows.map(({ key }) => key),
      cursor: { caughtUpTo: more ? (pending.at(-1)?.stamp ?? cursor.caughtUpTo ?? now) : now },
      more,
      versions: settings.failedState === undefined ? new Map(rows.map((row) => [row.key, row.version])) : undefined,
      async settle(transaction, failures) {
        const published = rows.filter(({ key }) => !failures.has(key))
        const failed = rows.filter(({ key }) => failures.has(key))
        await table.mark(transaction, published, 'published')
        await table.mark(transaction, failed, 'failed')
      },
    }
  }

  return { prepare, next }
}
