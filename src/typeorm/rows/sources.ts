import type { EntityMetadata } from 'typeorm'
import type { Column } from './column.js'
import type { FieldShape, Shape } from './shape.js'
import type { Table } from './table.js'

export type RelationMetadata = EntityMetadata['relations'][number]

/** Where one field of a payload lives in an entity. */
export type Source = { name: string; shape: FieldShape | undefined } & (
  | { kind: 'column'; column: Column }
  | { kind: 'embedded'; sources: Source[] }
  | { kind: 'relation'; relation: RelationMetadata }
  | { kind: 'none' }
)

/**
 * Matches fields to same-named properties, or else columns. Where no schema lists the fields, they are the columns
 * that TypeORM selects, and the relations. `prefix` is the path of an embedded object, with its dot.
 */
export function sourcesOf(table: Table, fields: Shape['fields'], prefix = ''): Source[] {
  if (fields) return fields.map((field) => sourceOf(table, field.name, field, prefix))
  const names = new Set<string>()
  for (const { metadata, name } of table.columns) {
    if (!metadata.isSelect || !metadata.propertyPath.startsWith(prefix)) continue
    const isNested = metadata.embeddedMetadata && `${metadata.embeddedMetadata.propertyPath}.` !== prefix
    const isJoinColumn = metadata.isVirtual && metadata.relationMetadata && !isNested
    names.add(isJoinColumn ? name : (metadata.propertyPath.slice(prefix.length).split('.')[0] as string))
  }
  for (const { propertyPath, propertyName } of table.metadata.relations) {
    if (propertyPath === prefix + propertyName) names.add(propertyName)
  }
  return [...names].map((name) => sourceOf(table, name, undefined, prefix))
}

/** `shape` is the field's, if a schema has it. */
export function sourceOf(table: Table, name: string, shape: FieldShape | undefined, prefix = ''): Source {
  const path = prefix + name
  if (table.metadata.allEmbeddeds.some(({ propertyPath }) => propertyPath === path)) {
    return { name, shape, kind: 'embedded', sources: sourcesOf(table, shape?.fields, `${path}.`) }
  }
  const relation = table.metadata.relations.find(({ propertyPath }) => propertyPath === path)
  if (relation) {
    // A field that holds no record stands for the foreign key.
    const isScalar = shape && !['record', 'array', 'union', 'map'].includes(shape.type)
    const column = isScalar && foreignKeyOf(table, relation)
    return column ? { name, shape, kind: 'column', column } : { name, shape, kind: 'relation', relation }
  }
  const id = table.metadata.relationIds.find((each) => each.propertyName === path && !each.queryBuilderFactory)
  const byProperty = table.columns.find(({ metadata }) => metadata.propertyPath === path)
  const inside = table.columns.filter(({ metadata }) => metadata.propertyPath.startsWith(prefix))
  const column = byProperty ?? (id && foreignKeyOf(table, id.relation)) ?? inside.find((each) => each.name === name)
  return column ? { name, shape, kind: 'column', column } : { name, shape, kind: 'none' }
}

/** The source of a field that is named after the column, as in a key that no schema describes. */
export function sourceOfColumn(column: Column): Source {
  const { isVirtual, propertyName } = column.metadata
  return { name: isVirtual ? column.name : propertyName, shape: undefined, kind: 'column', column }
}

/** A getter, a virtual column or a relation id: only a loaded entity has its value. */
export function isProperty({ metadata }: Table, name: string): boolean {
  const declared = [...metadata.columns.filter((column) => column.isVirtualProperty), ...metadata.relationIds]
  if (declared.some(({ propertyName }) => propertyName === name)) return true
  let prototype = typeof metadata.target === 'function' ? metadata.target.prototype : null
  for (; prototype && prototype !== Object.prototype; prototype = Object.getPrototypeOf(prototype)) {
    if (Object.getOwnPropertyDescriptor(prototype, name)?.get) return true
  }
  return false
}

/** The one column of the table that holds the relation, if it is of that kind. */
function foreignKeyOf(
  table: Table,
  { isManyToOne, isOneToOneOwner, joinColumns }: RelationMetadata,
): Column | undefined {
  const [only, ...others] = isManyToOne || isOneToOneOwner ? joinColumns : []
  return only && others.length === 0 ? table.columnOf(only) : undefined
}
