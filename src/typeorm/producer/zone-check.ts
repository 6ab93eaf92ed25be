import pg from 'pg'
import type { Runtime } from '../../runtime.js'
import type { Selection } from '../rows/selection.js'

/** We read a zoneless timestamp as UTC, so whoever fills one with another wall clock shifts what is published. */
export async function warnOfShiftedColumns(runtime: Runtime, selection: Selection): Promise<void> {
  const { table, alias, expressions } = selection
  const zoneless = table.columns.filter(
    (column) =>
      table.dataSource.driver.normalizeType(column.metadata) === 'timestamp without time zone' &&
      expressions.includes(column.select(alias)),
  )
  if (zoneless.length === 0) return
  const [session] = await runtime.database.query<{ shifts: boolean }>(
    `SELECT bool_or(extract(timezone FROM now() + months * interval '1 month') <> 0) AS shifts
     FROM unnest(ARRAY[0, 6]) AS months`,
  )
  const year = new Date().getFullYear()
  const isLocal = [0, 6].some((month) => new Date(year, month).getTimezoneOffset() !== 0)
  const processShifts = isLocal && !pg.defaults.parseInputDatesAsUTC
  const columns = zoneless.flatMap(({ name, metadata }) => {
    const isOwn = metadata.isCreateDate || metadata.isUpdateDate || metadata.isDeleteDate
    const byDatabase = (isOwn || typeof metadata.default === 'function') && session?.shifts
    return byDatabase || (!isOwn && processShifts) ? name : []
  })
  if (columns.length === 0) return
  runtime.logger.warn(
    { table: table.quoted, columns },
    'These columns have no time zone and are published as UTC, but are written in another zone. ' +
      'Make them timestamptz, or keep the database in UTC and set pg.defaults.parseInputDatesAsUTC.',
  )
}
