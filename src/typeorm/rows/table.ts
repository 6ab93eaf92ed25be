import pg from 'pg'
import type { DataSource, EntityMetadata } from 'typeorm'
import { suggest } from '../../config/parse-options.js'
import type { Queryable } from '../../database/queryable.js'
import { DeimosError } from '../../errors.js'
import { Column, type ColumnMetadata } from './column.js'

/** An entity's table, with the pieces of SQL that every reader and writer of it needs. */
export class Table {
  readonly dataSource: DataSource
  readonly metadata: EntityMetadata
  /** With its schema, if the entity or the DataSource names one. */
  readonly quoted: string
  /** Each stored column once, but for the paths that TypeORM keeps for a tree. */
  readonly columns: Column[] = []
  readonly primary: Column[]
  readonly deleteDate: Column | undefined
  /** Of its timestamps that have no zone. The session's if there is none. */
  readonly timeZone: string | undefined

  constructor(dataSource: DataSource, metadata: EntityMetadata, timeZone?: string) {
    this.timeZone = timeZone
    this.dataSource = dataSource
    this.metadata = metadata
    this.quoted = quotedName(metadata)
    for (const column of metadata.columns) {
      const isKnown = this.columns.some(({ name }) => name === column.databaseName)
      if (isKnown || column.isVirtualProperty || isTreePath(column)) continue
      this.columns.push(new Column(column, dataSource.driver, timeZone))
    }
    this.primary = metadata.primaryColumns.map((column) => this.columnOf(column))
    this.deleteDate = metadata.deleteDateColumn && this.columnOf(metadata.deleteDateColumn)
  }

  /** Another entity's table, read in the same way. */
  related(metadata: EntityMetadata): Table {
    return new Table(this.dataSource, metadata, this.timeZone)
  }

  /** Whether the column of this name is TypeORM's own path in a tree, which no payload holds. */
  isTreePath(name: string): boolean {
    const named = this.metadata.columns.filter(({ databaseName }) => databaseName === name)
    return named.length > 0 && named.every(isTreePath)
  }

  /** By a property's path, such as "address.city", or else by its name in the database. */
  find(name: string): Column | undefined {
    const byProperty = this.columns.find(({ metadata }) => metadata.propertyPath === name)
    return byProperty ?? this.columns.find((column) => column.name === name)
  }

  /** Like `find`, for a name that the given option holds. */
  column(name: string, option: string): Column {
    const column = this.find(name)
    if (column) return column
    const known = this.columns.map(({ metadata }) => metadata.propertyPath)
    throw new DeimosError(
      'CONFIG_INVALID',
      `"${option}" names "${name}", which is no column of ${this.metadata.name} (${suggest(name, known)}).`,
    )
  }

  columnOf(metadata: ColumnMetadata): Column {
    return this.columns.find(({ name }) => name === metadata.databaseName) as Column
  }

  /** A row's id: the text of its primary key, as a JSON list. */
  idSql(alias: string, columns = this.primary): string {
    return `to_json(ARRAY[${columns.map((column) => column.select(alias))}]::text[])::text`
  }

  /** A message key for the row of this id: the text of its primary key, or a JSON list for a composite one. */
  plainKey(id: string, columns = this.primary): string {
    const parts = (JSON.parse(id) as string[]).map((part, index) => part && columns[index]?.stableText(part))
    return parts.length === 1 ? (parts[0] as string) : JSON.stringify(parts)
  }

  /** A condition whose one parameter, such as "$1", is what `idsParameter` gives. */
  idsSql(alias: string, parameter: string): string {
    const list = (from: string): string => this.primary.map(({ quoted }) => `${from}.${quoted}`).join(', ')
    return `(${list(alias)}) IN (SELECT ${list('ids')} FROM ${this.recordsSql(parameter)} AS ids)`
  }

  /** A null of the table's row type. A cast would take a table such as "line" for the built-in type. */
  get noRowSql(): string {
    return `(SELECT deimos_row FROM ${this.quoted} AS deimos_row WHERE false)`
  }

  /** Rows of the table's own type, from a JSON list of objects by column name. */
  recordsSql(parameter: string): string {
    return `json_populate_recordset(${this.noRowSql}, ${parameter}::json)`
  }

  idsParameter(ids: Iterable<string>): string {
    const recordOf = (parts: string[]): object =>
      Object.fromEntries(this.primary.map((column, index) => [column.name, column.toInput(parts[index] ?? null)]))
    return JSON.stringify(Array.from(ids, (id) => recordOf(JSON.parse(id))))
  }

  /** The condition for this entity's rows, in a table that it shares with others by inheritance. */
  scopeSql(alias: string): string {
    const { tableType, discriminatorColumn, childEntityMetadatas } = this.metadata
    if (tableType !== 'entity-child' || !discriminatorColumn) return 'true'
    const kinds = [this.metadata, ...childEntityMetadatas].map((each) => pg.escapeLiteral(`${each.discriminatorValue}`))
    return `${alias}.${pg.escapeIdentifier(discriminatorColumn.databaseName)} IN (${kinds})`
  }

  /** Each column's type by its name, for casts. It has no length, so that a cast cuts nothing short. */
  async sqlTypes(database: Queryable): Promise<Map<string, string>> {
    const rows = await database.query<{ name: string; type: string }>(
      `SELECT attname::text AS name, format_type(atttypid, -1) AS type FROM pg_attribute
       WHERE attrelid = $1::regclass AND attnum > 0 AND NOT attisdropped`,
      [this.quoted],
    )
    return new Map(rows.map(({ name, type }) => [name, type]))
  }
}

function isTreePath({ isMaterializedPath, isNestedSetLeft, isNestedSetRight }: ColumnMetadata): boolean {
  return isMaterializedPath || isNestedSetLeft || isNestedSetRight
}

export function quotedName({ schema, tableName }: EntityMetadata): string {
  return [schema, tableName].flatMap((part) => (part ? pg.escapeIdentifier(part) : [])).join('.')
}
