import type { Runtime } from '../../runtime.js'
import type { Selection } from '../rows/selection.js'
import { shiftSql } from '../rows/zones.js'

/** A zoneless timestamp is read in one zone, so whoever fills one with another wall clock shifts what is published. */
export async function warnOfShiftedColumns(runtime: Runtime, selection: Selection): Promise<void> {
  const { table, alias, expressions } = selection
  const zoneless = table.columns.filter((each) => each.isZoneless && expressions.includes(each.selectValue(alias)))
  if (zoneless.length === 0) return
  const year = new Date().getFullYear()
  const read = shiftSql('probe::timestamptz', 'timestamp', false, table.timeZone)
  // pg writes a Date as the process's wall clock, or as UTC; so winter's and summer's come to us as an app's would.
  const [shifts] = await runtime.database.query<{ database: boolean; process: boolean }>(
    `SELECT bool_or(${read} <> probe::timestamptz::timestamp) AS database, bool_or(${read} <> probe::timestamp) AS process
     FROM unnest($1::text[]) AS probe`,
    [[new Date(year, 0), new Date(year, 6)]],
  )
  const columns = zoneless.flatMap(({ name, metadata }) => {
    const isOwn = metadata.isCreateDate || metadata.isUpdateDate || metadata.isDeleteDate
    const byDatabase = (isOwn || typeof metadata.default === 'function') && shifts?.database
    return byDatabase || (!isOwn && shifts?.process) ? name : []
  })
  if (columns.length === 0) return
  runtime.logger.warn(
    { table: table.quoted, columns },
    `These columns have no time zone, and are written in another than ${table.timeZone ?? "the database's"}, in which ` +
      'they are published. Make them timestamptz, or run Node and the database in one zone.',
  )
}
