import { invalidPoller } from '../../poller/poll-options.js'
import { recordedFields } from '../../poller/recorded-fields.js'
import type { Feed } from '../../poller/row-source.js'
import type { Column } from '../rows/column.js'
import { type Cells, Selection } from '../rows/selection.js'
import type { FieldShape } from '../rows/shape.js'
import { type Source, sourceOf, sourceOfColumn, sourcesOf } from '../rows/sources.js'
import type { Table } from '../rows/table.js'

/** A message key made from a few columns alone, so that a row and its tombstone get the same. */
export interface RecordedKey {
  columns: Column[]
  /** An expression of type text, in which the row is `t`. */
  sql: string
  read(selected: string): unknown
}

export function recordedKey(
  table: Table,
  { settings, producer }: Feed,
  fields: FieldShape[] | undefined,
  poller: string,
): RecordedKey {
  const { key, keyOf, keyColumns } = settings
  const named = keyColumns?.map((name) => table.column(name, 'keyColumns')) ?? table.primary
  if (!keyOf && typeof key === 'string') {
    return { columns: named, sql: table.idSql('t', named), read: (selected) => table.plainKey(selected, named) }
  }
  const field = typeof key === 'object' && 'field' in key ? key.field : undefined
  const sourcesOfKey = (): Source[] => {
    if (keyOf) return sourcesOf(table, fields).filter((each) => columnsOf(each)?.every((it) => named.includes(it)))
    const shape = fields?.find(({ name }) => name === field)
    if (field) return [sourceOf(table, field, shape)]
    const keyFields = producer.codec.keyFields?.()
    return keyFields ? sourcesOf(table, keyFields) : named.map(sourceOfColumn)
  }
  const sources = sourcesOfKey()
  const unsourced = sources.find((source) => !columnsOf(source))
  if (unsourced) {
    throw invalidPoller(poller, `the key's field "${unsourced.name}" is no column. Give "keyOf" and "keyColumns"`)
  }
  const selection = new Selection(table, 't')
  const record = selection.record(sources, [], () => {})
  return {
    columns: keyOf ? named : sources.flatMap((source) => columnsOf(source) ?? []),
    sql: `to_json(${selection.sql})::text`,
    read(selected) {
      const values = record(JSON.parse(selected) as Cells)
      if (keyOf) return keyOf(recordedFields(values))
      return field ? values[field] : values
    },
  }
}

/** `undefined` when more than the table's own columns go into it. */
function columnsOf(source: Source): Column[] | undefined {
  if (source.kind === 'column') return [source.column]
  if (source.kind !== 'embedded') return undefined
  const parts = source.sources.map(columnsOf)
  return parts.includes(undefined) ? undefined : (parts.flat() as Column[])
}
