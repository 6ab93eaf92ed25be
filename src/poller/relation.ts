import type { QueryArrayResult } from 'pg'
import { suggest } from '../config/parse-options.js'
import type { Queryable } from '../database/queryable.js'
import { invalidPoller } from './poll-options.js'
import type { RowKey } from './row-source.js'
import { columnList, identifier, jsonOf, literal } from './sql/quote.js'

export interface RelationSpec {
  /** The name's parts: the schema, if one is given, and the table. */
  table?: string[]
  /** Gives the rows in place of the table. */
  query?: string
  where?: string
  /** For the placeholders of `query` and `where`. */
  values: readonly unknown[]
  /** The table's primary key by default. */
  idColumns?: string[]
}

export interface Column {
  name: string
  /** As SQL, with its length or precision. */
  type: string
  /** `pg_type.typname`, such as `timestamptz` or `_int4`. */
  typeName: string
  /** Whether it is an array of a type that the database's users or extensions made. */
  isCustomArray: boolean
  modifier: number
  /** Where it comes from; 0 for an expression. */
  tableId: number
  position: number
}

export interface PollDatabase extends Queryable {
  /** Rows as arrays, with the app's own type parsers. */
  read(text: string, values: readonly unknown[]): Promise<QueryArrayResult>
}

export interface RelationParts {
  poller: string
  database: PollDatabase
  /** Quoted. */
  table: string | undefined
  /** A parenthesised SELECT. */
  rows: string
  values: readonly unknown[]
  columns: readonly Column[]
  idColumns: readonly string[]
  timeZone: string
}

/** Binds a value, and gives its placeholder. */
export type Bind = (value: unknown) => string

/** The rows that a poller may publish, and the pieces of SQL that name them. */
export class Relation {
  readonly poller: string
  readonly database: PollDatabase
  readonly table: string | undefined
  readonly rows: string
  readonly columns: readonly Column[]
  readonly idColumns: readonly string[]
  readonly timeZone: string
  readonly #values: readonly unknown[]

  constructor(parts: RelationParts) {
    this.poller = parts.poller
    this.database = parts.database
    this.table = parts.table
    this.rows = parts.rows
    this.columns = parts.columns
    this.idColumns = parts.idColumns
    this.timeZone = parts.timeZone
    this.#values = parts.values
  }

  /** `option` is named in the error for a column that does not exist. */
  column(name: string, option = 'idColumns'): Column {
    return columnIn(this.columns, name, option, this.poller)
  }

  /** For a statement that reads `rows`, whose placeholders come first. */
  statement(write: (bind: Bind) => string): [text: string, values: unknown[]] {
    const values = [...this.#values]
    return [write((value) => `$${values.push(value)}`), values]
  }

  select<Row>(write: (bind: Bind) => string): Promise<Row[]> {
    return this.database.query<Row>(...this.statement(write))
  }

  keyOf(alias: string, columns = this.idColumns): string {
    return `${jsonOf(alias, columns)}::text`
  }

  /** A FROM item for a list of keys: `given.key` and `given.place`, and the typed columns as `k`. */
  keyList(placeholder: string, columns = this.idColumns): string {
    const typed = columns.map((name) => `${identifier(name)} ${this.column(name).type}`)
    return `unnest(${placeholder}::text[]) WITH ORDINALITY AS given (key, place)
      CROSS JOIN LATERAL jsonb_to_record(given.key::jsonb) AS k (${typed.join(', ')})`
  }

  /** Joins `alias` to a `keyList`. */
  matches(alias: string, columns = this.idColumns): string {
    return `(${columnList(alias, columns)}) = (${columnList('k', columns)})`
  }

  /** The typed id columns of one key, for a comparison that an index can serve. */
  idValues(key: RowKey, bind: Bind): string {
    const json = bind(key)
    return this.idColumns.map((name) => `(${json}::jsonb ->> ${literal(name)})::${this.column(name).type}`).join(', ')
  }
}

export function columnIn(columns: readonly Column[], name: string, option: string, poller: string): Column {
  const found = columns.find((column) => column.name === name)
  if (found) return found
  const names = columns.map((column) => column.name)
  throw invalidPoller(poller, `${option}: there is no column "${name}" (${suggest(name, names)})`)
}
