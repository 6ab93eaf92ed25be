import pg from 'pg'
import { suggest } from '../../config/parse-options.js'
import { DeimosError } from '../../errors.js'
import type { Column, ColumnMetadata } from './column.js'
import type { Shape } from './shape.js'
import { type RelationMetadata, type Source, sourcesOf } from './sources.js'
import { quotedName, type Table } from './table.js'

export type Cells = (string | null)[]
export type Fields = Record<string, unknown>

/** The expressions to select from one table, each of type text, and the way from their cells to a payload. */
export class Selection {
  readonly table: Table
  readonly alias: string
  readonly expressions: string[] = []

  constructor(table: Table, alias: string) {
    this.table = table
    this.alias = alias
  }

  /** All cells as one value. */
  get sql(): string {
    return `ARRAY[${this.expressions.join(', ')}]::text[]`
  }

  /** Gives the index of the column's cell. */
  column(column: Column, shape?: Shape): number {
    return this.#add(column.selectValue(this.alias, shape))
  }

  /** Relations are read only if `relations` has their paths. Fields that stay without a source go to `unsourced`. */
  record(
    sources: Source[],
    relations: readonly string[],
    unsourced: (path: string, source: Source) => void,
  ): (cells: Cells) => Fields {
    const readers = sources.flatMap((source) => {
      const read = this.#reader(source, relations, (path, each) => unsourced(`${source.name}.${path}`, each))
      if (!read) unsourced(source.name, source)
      return read ? { name: source.name, read } : []
    })
    return (cells) => {
      const fields: Fields = {}
      for (const { name, read } of readers) fields[name] = read(cells)
      return fields
    }
  }

  /** Selects a relation's rows in the order of their primary keys, without the soft-deleted ones. */
  relation(
    source: Source & { kind: 'relation' },
    relations: readonly string[],
    unsourced: (path: string, source: Source) => void,
  ): (cells: Cells) => unknown {
    const { relation, shape } = source
    const table = this.table.related(relation.inverseEntityMetadata)
    const inner = new Selection(table, `${this.alias}r`)
    const below = relations.flatMap((path) =>
      path.startsWith(`${relation.propertyPath}.`) ? path.slice(relation.propertyPath.length + 1) : [],
    )
    const read = inner.record(sourcesOf(table, (shape?.items ?? shape)?.fields), below, unsourced)
    const conditions = [joinSql(relation, this.alias, inner.alias), table.scopeSql(inner.alias)]
    if (table.deleteDate) conditions.push(`${inner.alias}.${table.deleteDate.quoted} IS NULL`)
    const order = table.primary.map(({ quoted }) => `${inner.alias}.${quoted}`)
    const index = this.#add(
      `(SELECT json_agg(${inner.sql} ORDER BY ${order})::text FROM ${table.quoted} AS ${inner.alias} ` +
        `WHERE ${conditions.join(' AND ')})`,
    )
    return (cells) => {
      const rows = (JSON.parse(cells[index] ?? '[]') as Cells[]).map(read)
      return relation.isOneToMany || relation.isManyToMany ? rows : (rows[0] ?? null)
    }
  }

  #reader(
    source: Source,
    relations: readonly string[],
    unsourced: (path: string, source: Source) => void,
  ): ((cells: Cells) => unknown) | undefined {
    if (source.kind === 'embedded') return this.record(source.sources, relations, unsourced)
    if (source.kind === 'column') {
      const index = this.column(source.column, source.shape)
      return (cells) => source.column.read(cells[index] ?? null, source.shape)
    }
    if (source.kind === 'none') return undefined
    const { propertyPath } = source.relation
    const isListed = relations.some((path) => `${path}.`.startsWith(`${propertyPath}.`))
    return isListed ? this.relation(source, relations, unsourced) : undefined
  }

  #add(expression: string): number {
    const index = this.expressions.indexOf(expression)
    return index >= 0 ? index : this.expressions.push(expression) - 1
  }
}

/** The relations along a path such as "lines.product". */
export function relationsAlong(metadata: Table['metadata'], path: string): RelationMetadata[] {
  const first = metadata.relations.find(({ propertyPath }) => `${path}.`.startsWith(`${propertyPath}.`))
  if (!first) {
    const known = metadata.relations.map(({ propertyPath }) => propertyPath)
    throw new DeimosError(
      'CONFIG_INVALID',
      `"relations" names "${path}", which is no relation of ${metadata.name} (${suggest(path, known)}).`,
    )
  }
  const rest = path.slice(first.propertyPath.length + 1)
  return rest ? [first, ...relationsAlong(first.inverseEntityMetadata, rest)] : [first]
}

/** The condition under which the row `far` belongs to the relation of the row `near`. */
export function joinSql(relation: RelationMetadata, near: string, far: string): string {
  const owner = relation.isOwning ? relation : (relation.inverseRelation as RelationMetadata)
  const [owning, owned] = relation.isOwning ? [near, far] : [far, near]
  if (!owner.junctionEntityMetadata) return referencesSql(owner.joinColumns, owning, owned)
  const link = `${far}j`
  return (
    `EXISTS (SELECT FROM ${quotedName(owner.junctionEntityMetadata)} AS ${link} WHERE ` +
    `${referencesSql(owner.joinColumns, link, owning)} AND ${referencesSql(owner.inverseJoinColumns, link, owned)})`
  )
}

export function referencesSql(foreignKey: ColumnMetadata[], from: string, to: string): string {
  const name = (column: ColumnMetadata | undefined): string => pg.escapeIdentifier(column?.databaseName ?? '')
  return foreignKey.map((column) => `${from}.${name(column)} = ${to}.${name(column.referencedColumn)}`).join(' AND ')
}
