import type { Column } from '../rows/column.js'
import type { Session, Stored, Update, Values, Writer } from './change.js'
import { published } from './published.js'
import { deleteRows, insertRows, updateRows } from './sql/write-rows.js'
import type { Target } from './target.js'

/** One statement for all rows that have the same columns. */
export const bulkWriter: Writer = {
  async insert(session, target, rows) {
    const stored: Stored[] = []
    const columns = target.table.columns.filter(({ metadata }) => metadata.isInsert)
    for (const group of byColumns(columns, rows)) {
      const values = group.places.map((place) => rows[place] as Values)
      const inserted = await published(session, target, { verb: 'insert' }, [], () =>
        insertRows(session.database, target, group.columns, values),
      )
      // A trigger may have taken some elsewhere, and then we cannot tell which.
      if (inserted.length < values.length) continue
      for (const [index, place] of group.places.entries()) stored[place] = inserted[index] as Stored
    }
    return stored
  },

  update: (session, target, updates) => updateInBulk(session, target, updates, true),

  async remove(session, target, rows) {
    const { softDelete } = target
    const change = softDelete
      ? ({ verb: 'update', assigned: [softDelete.name] } as const)
      : ({ verb: 'delete' } as const)
    await published(session, target, change, rows, () => deleteRows(session.database, target, rows).then(() => []))
  },
}

export async function updateInBulk(session: Session, target: Target, all: Update[], touches: boolean): Promise<void> {
  const { table, key } = target
  const updatable = table.columns.filter((column) => column.metadata.isUpdate && !key.includes(column))
  const rows = all.map(({ values }) => values)
  for (const group of byColumns(updatable, rows)) {
    const updates = group.places.map((place) => all[place] as Update)
    // To set a primary key, even to what it is, fails on an identity column and hides the row from its producers.
    const columns = group.columns.filter(
      (each) => !each.metadata.isPrimary || updates.some(({ row, values }) => row.get(each) !== values.get(each)),
    )
    if (columns.length === 0) continue
    const change = { verb: 'update', assigned: columns.map(({ name }) => name) } as const
    const stored = updates.map(({ row }) => row)
    await published(session, target, change, stored, () =>
      updateRows(session.database, target, columns, updates, touches).then(() => []),
    )
  }
}

function byColumns(all: readonly Column[], rows: readonly Values[]): Iterable<{ columns: Column[]; places: number[] }> {
  const groups = new Map<string, { columns: Column[]; places: number[] }>()
  for (const [place, row] of rows.entries()) {
    let signature = ''
    for (const column of all) signature += row.has(column) ? '1' : '0'
    const group = groups.get(signature) ?? { columns: all.filter((column) => row.has(column)), places: [] }
    groups.set(signature, group)
    group.places.push(place)
  }
  return groups.values()
}
