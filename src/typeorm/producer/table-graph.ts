import pg from 'pg'
import type { DataSource, EntityMetadata } from 'typeorm'
import { quotedName, Table } from '../rows/table.js'
import type { Publisher } from './publisher.js'
import { routesOf } from './routes.js'

type ForeignKey = EntityMetadata['foreignKeys'][number]

/** A table, and who has to hear of a write to it. */
export interface TableNode {
  table: Table
  /** Those of its own entities. */
  publishers: Publisher[]
  /** Those that have its rows in their payloads. `where` finds their rows `t` from our ids in `$1`. */
  dependents: { publisher: Publisher; where: string }[]
  /** The tables whose foreign keys refer to it, with a condition of the same kind. */
  children: { node: TableNode; foreignKey: ForeignKey; where: string }[]
}

/** Every table of a DataSource, by its quoted name. */
export function tableGraph(dataSource: DataSource, publishers: readonly Publisher[]): Map<string, TableNode> {
  const nodes = new Map<string, TableNode>()
  const stored = dataSource.entityMetadatas.filter(({ tableType }) => tableType !== 'view')
  for (const metadata of stored) {
    if (metadata.tableType === 'entity-child' || nodes.has(quotedName(metadata))) continue
    const table = new Table(dataSource, metadata)
    nodes.set(table.quoted, { table, publishers: [], dependents: [], children: [] })
  }
  for (const foreignKey of stored.flatMap(({ foreignKeys }) => foreignKeys)) {
    const node = nodes.get(quotedName(foreignKey.entityMetadata))
    const parent = nodes.get(quotedName(foreignKey.referencedEntityMetadata))
    if (node && parent) parent.children.push({ node, foreignKey, where: childrenSql(foreignKey, parent.table) })
  }
  for (const publisher of publishers) {
    // The start check reports an unknown entity, and nothing can write one.
    if (!dataSource.hasMetadata(publisher.target)) continue
    const metadata = dataSource.getMetadata(publisher.target)
    nodes.get(quotedName(metadata))?.publishers.push(publisher)
    for (const { end, where } of routesOf(metadata, followedRelations(publisher, metadata))) {
      const node = nodes.get(end)
      node?.dependents.push({ publisher, where: where(node.table) })
    }
  }
  return nodes
}

function followedRelations({ settings }: Publisher, { relations }: EntityMetadata): string[] {
  const isRelation = (name: string): boolean =>
    relations.some(({ propertyPath }) => `${name}.`.startsWith(`${propertyPath}.`))
  return settings.update ? (settings.watch ?? settings.relations).filter(isRelation) : []
}

function childrenSql({ columns, referencedColumns }: ForeignKey, parent: Table): string {
  const list = (alias: string, each: ForeignKey['columns']): string[] =>
    each.map(({ databaseName }) => `${alias}.${pg.escapeIdentifier(databaseName)}`)
  const parents = `SELECT ${list('p', referencedColumns)} FROM ${parent.quoted} AS p WHERE ${parent.idsSql('p', '$1')}`
  return `(${list('t', columns)}) IN (${parents})`
}
