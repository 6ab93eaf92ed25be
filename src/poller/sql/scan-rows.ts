import type { Relation } from '../relation.js'
import type { RowKey } from '../row-source.js'
import { columnList } from './quote.js'

/** The next page of all rows, by id. The keys hold `columns`. */
export async function scanRows(
  relation: Relation,
  after: RowKey | null,
  limit: number,
  columns = relation.idColumns,
): Promise<RowKey[]> {
  const ids = columnList('r', relation.idColumns)
  const rows = await relation.select<{ key: RowKey }>(
    (bind) => `SELECT ${relation.keyOf('r', columns)} AS key FROM ${relation.rows} AS r
      ${after ? `WHERE (${ids}) > (${relation.idValues(after, bind)})` : ''} ORDER BY ${ids} LIMIT ${limit}`,
  )
  return rows.map(({ key }) => key)
}
