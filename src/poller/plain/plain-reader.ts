import { DeimosError } from '../../errors.js'
import type { OutgoingMessage } from '../../producers/outgoing-message.js'
import { recordedFields } from '../recorded-fields.js'
import type { Column, Relation } from '../relation.js'
import type { Feed, ReadRow, RowKey, RowReader } from '../row-source.js'
import { type ColumnValue, columnValue } from './column-values.js'
import { type FieldSource, mapRow, type RowMapping } from './row-mapping.js'

type Fields = Record<string, unknown>

interface SelectedRow {
  row(): Fields
  fields(sources: readonly FieldSource[]): Fields
}

/** Makes messages from the rows of a table or a query. */
export class PlainReader implements RowReader {
  readonly #relation: Relation
  readonly #mappings: Map<Feed, RowMapping>
  readonly #keyFromColumns: boolean

  constructor(relation: Relation, feeds: readonly Feed[], keyFromColumns: boolean) {
    this.#relation = relation
    this.#mappings = new Map(feeds.map((feed) => [feed, mapRow(relation, feed, keyFromColumns)]))
    this.#keyFromColumns = keyFromColumns
  }

  keyColumnsOf(feed: Feed): string[] {
    return this.#mapping(feed).keyColumns
  }

  rows(keys: readonly RowKey[]): Promise<ReadRow[]> {
    const relation = this.#relation
    const from = (list: string): string =>
      `${relation.keyList(list)} JOIN ${relation.rows} AS r ON ${relation.matches('r')}`
    return this.#read(keys, 'r', relation.columns, from, (feed, selected) => this.#message(feed, selected))
  }

  tombstones(keys: readonly RowKey[]): Promise<ReadRow[]> {
    const relation = this.#relation
    const keyColumns = [...this.#mappings.values()].flatMap((mapping) => mapping.keyColumns)
    const names = [...new Set([...relation.idColumns, ...keyColumns])]
    const columns = names.map((name) => relation.column(name))
    const from = (list: string): string => relation.keyList(list, names)
    return this.#read(keys, 'k', columns, from, async (feed, selected) => ({
      payload: null,
      key: this.#key(feed, selected),
    }))
  }

  async #read(
    keys: readonly RowKey[],
    alias: 'r' | 'k',
    columns: readonly Column[],
    from: (list: string) => string,
    messageFor: (feed: Feed, selected: SelectedRow) => Promise<OutgoingMessage | undefined>,
  ): Promise<ReadRow[]> {
    const relation = this.#relation
    const values = columns.map((column) => columnValue(alias, column, relation.timeZone))
    const places = new Map(columns.map(({ name }, index) => [name, index]))
    const sqlOf = (list: string): string =>
      `SELECT ${values.map(({ sql }) => sql).join(', ')}, given.key FROM ${from(list)} ORDER BY given.place`
    const [text, bound] = alias === 'r' ? relation.statement((bind) => sqlOf(bind(keys))) : [sqlOf('$1'), [keys]]
    const { rows } = await relation.database.read(text, bound)
    return rows.map((cells: unknown[]) => {
      const cell = (column: string, type?: string): unknown => {
        const place = places.get(column) as number
        const value = values[place] as ColumnValue
        return type === undefined ? value.forRow(cells[place]) : value.forField(cells[place], type)
      }
      const selected: SelectedRow = {
        row: () => Object.fromEntries(columns.map(({ name }) => [name, cell(name)])),
        fields: (sources) => Object.fromEntries(sources.map(({ field, column, type }) => [field, cell(column, type)])),
      }
      return { key: cells.at(-1) as RowKey, messageFor: (feed) => messageFor(feed, selected) }
    })
  }

  async #message(feed: Feed, selected: SelectedRow): Promise<OutgoingMessage> {
    const { payload: sources, hook } = this.#mapping(feed)
    const fields = selected.fields(sources)
    const payload = hook ? await hook(fields, selected.row()) : fields
    if (payload === undefined) {
      throw new DeimosError('PAYLOAD_INVALID', `The "payload" hook of "${feed.producer.name}" returned nothing.`)
    }
    return { payload, key: this.#key(feed, selected) ?? feed.producer.encoder.keyOf(payload ?? fields) }
  }

  /** Gives nothing when the key comes from the payload. */
  #key(feed: Feed, selected: SelectedRow): unknown {
    const { payload, key, keyColumns } = this.#mapping(feed)
    const { keyOf, key: config } = feed.settings
    if (keyOf && this.#keyFromColumns) {
      return keyOf(recordedFields(selected.fields(payload.filter(({ column }) => keyColumns.includes(column)))))
    }
    if (!key) return undefined
    const fields = selected.fields(key)
    return typeof config === 'object' && 'schema' in config ? fields : Object.values(fields)[0]
  }

  #mapping(feed: Feed): RowMapping {
    return this.#mappings.get(feed) as RowMapping
  }
}
