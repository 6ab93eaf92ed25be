import type { Queryable } from '../../database/queryable.js'
import { DeimosError } from '../../errors.js'
import type { Logger } from '../../logging/logger.js'
import type { Column, ColumnMetadata } from '../rows/column.js'
import { relationsAlong } from '../rows/selection.js'
import type { RelationMetadata } from '../rows/sources.js'
import type { Table } from '../rows/table.js'
import type { EntityConsumerSettings } from './options.js'
import { describeKey } from './sql/describe-key.js'

/** A table that a consumer writes. */
export interface Target {
  table: Table
  types: Map<string, string>
  /** The columns that find a row. */
  key: Column[]
  /** Whether the database refuses a second row of a key. */
  isUnique: boolean
  /** Whether deleting one row can change another, through a foreign key of the table to itself. */
  isRecursive: boolean
  /** The column that a delete sets, if it is a soft one. */
  softDelete: Column | undefined
  /** What is read of each row: the primary key, and the columns that links refer to. */
  stored: Column[]
  links: Link[]
}

/** The columns of a foreign key, and those that they refer to. */
export interface Reference {
  from: Column[]
  to: Column[]
}

/** A relation whose rows are written too. */
export type Link = { relation: RelationMetadata; target: Target; replace: boolean } & (
  | { kind: 'parent'; reference: Reference }
  | { kind: 'children'; reference: Reference }
  | { kind: 'junction'; junction: Target; near: Reference; far: Reference }
)

export interface TargetContext {
  database: Queryable
  logger: Logger
  softDelete: boolean
}

type Relations = EntityConsumerSettings['relations']

export async function openTarget(
  context: TargetContext,
  table: Table,
  key: Column[],
  relations: Relations = {},
): Promise<Target> {
  const { database, logger, softDelete } = context
  const { name, tableType } = table.metadata
  if (tableType === 'view') throw new DeimosError('CONFIG_INVALID', `${name} is a view. Consume into a table's entity.`)
  const { isIndexed, ...facts } = await describeKey(database, table, key)
  if (!isIndexed) {
    const columns = key.map(({ quoted }) => quoted).join(', ')
    logger.warn(
      { table: table.quoted },
      `Each batch scans ${table.quoted} to find its rows. Add an index: CREATE UNIQUE INDEX ON ${table.quoted} (${columns})`,
    )
  }
  const target: Target = {
    ...facts,
    table,
    key,
    types: await table.sqlTypes(database),
    softDelete: softDelete ? table.deleteDate : undefined,
    stored: [...table.primary],
    links: [],
  }
  const paths = new Set(Object.keys(relations).flatMap((path) => relationsAlong(table.metadata, path).slice(0, 1)))
  for (const relation of paths) target.links.push(await openLink(context, target, relation, relations))
  return target
}

async function openLink(
  context: TargetContext,
  own: Target,
  relation: RelationMetadata,
  all: Relations,
): Promise<Link> {
  const prefix = `${relation.propertyPath}.`
  const inner = Object.entries(all).filter(([path]) => path.startsWith(prefix))
  const below = Object.fromEntries(inner.map(([path, each]) => [path.slice(prefix.length), each]))
  const { replace = true, findBy } = all[relation.propertyPath] ?? {}
  const table = own.table.related(relation.inverseEntityMetadata)
  const named = findBy?.map((name) => table.column(name, `relations.${prefix}findBy`))
  const owner = relation.isOwning ? relation : (relation.inverseRelation as RelationMetadata)
  if (!relation.isOwning && !relation.isManyToMany) {
    const reference = referenceOf(owner.joinColumns, table, own)
    const key = named ? [...new Set([...reference.from, ...named])] : table.primary
    return { kind: 'children', relation, replace, reference, target: await openTarget(context, table, key, below) }
  }
  const target = await openTarget(context, table, named ?? table.primary, below)
  if (!owner.junctionEntityMetadata) {
    return { kind: 'parent', relation, replace, target, reference: referenceOf(owner.joinColumns, own.table, target) }
  }
  const between = own.table.related(owner.junctionEntityMetadata)
  const [near, far] = relation.isOwning
    ? [owner.joinColumns, owner.inverseJoinColumns]
    : [owner.inverseJoinColumns, owner.joinColumns]
  const ends = { near: referenceOf(near, between, own), far: referenceOf(far, between, target) }
  const junction = await openTarget(context, between, between.primary)
  return { kind: 'junction', relation, replace, target, junction, ...ends }
}

/** Also has the referenced columns read with each row. */
function referenceOf(columns: ColumnMetadata[], holder: Table, referenced: Target): Reference {
  const to = columns.map(({ referencedColumn }) => referenced.table.columnOf(referencedColumn as ColumnMetadata))
  referenced.stored = [...new Set([...referenced.stored, ...to])]
  return { from: columns.map((column) => holder.columnOf(column)), to }
}

/** Whether it is a tree for which TypeORM stores more than each row's parent. */
export function hasPaths({ treeType = 'adjacency-list' }: Table['metadata']): boolean {
  return treeType !== 'adjacency-list'
}
