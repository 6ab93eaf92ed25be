import type { Publisher } from './publisher.js'
import type { Verb } from './statements/find-writes.js'
import type { TableNode } from './table-graph.js'

/** One kind of write to a table. */
export interface Change {
  verb: Verb
  /** The columns that an update sets; `undefined` when any might be. */
  assigned?: readonly string[] | undefined
}

/** What the database does to another table because of a change. */
export interface Cascade {
  node: TableNode
  where: string
  change: Change
}

const CASCADING = ['CASCADE', 'SET NULL', 'SET DEFAULT', 'DEFAULT']

/** The enabled producers of the table's own entities that may have to publish the change. */
export function publishersOf(node: TableNode, { verb, assigned }: Change): Publisher[] {
  const { deleteDate } = node.table
  return node.publishers.filter(({ producer, settings }) => {
    if (producer.disabled) return false
    if (verb !== 'update') return verb === 'insert' ? settings.create : settings.delete
    const mayHide = settings.payload || (deleteDate && (assigned?.includes(deleteDate.name) ?? true))
    return settings.update || (mayHide && (settings.create || settings.delete))
  })
}

export function dependentsOf(node: TableNode): TableNode['dependents'] {
  return node.dependents.filter(({ publisher }) => !publisher.producer.disabled)
}

/** For `truncate`, those of TRUNCATE … CASCADE. */
export function cascadesOf(parent: TableNode, { verb, assigned }: Change): Cascade[] {
  return parent.children.flatMap(({ node, foreignKey, where }): Cascade[] => {
    if (verb === 'truncate') return [{ node, where, change: { verb } }]
    const isReferenced = foreignKey.referencedColumns.some(({ databaseName }) => assigned?.includes(databaseName))
    const action = verb === 'delete' ? foreignKey.onDelete : isReferenced ? foreignKey.onUpdate : undefined
    if (!CASCADING.includes(action ?? '')) return []
    if (verb === 'delete' && action === 'CASCADE') return [{ node, where, change: { verb } }]
    const columns = foreignKey.columns.map(({ databaseName }) => databaseName)
    return [{ node, where, change: { verb: 'update', assigned: columns } }]
  })
}

/** The change itself, and all that follow from it. */
export function effectsOf(node: TableNode, change: Change): Omit<Cascade, 'where'>[] {
  const effects = new Map([[nameOf(node, change), { node, change }]])
  for (const each of effects.values()) {
    for (const next of cascadesOf(each.node, each.change)) {
      const name = nameOf(next.node, next.change)
      if (!effects.has(name)) effects.set(name, next)
    }
  }
  return [...effects.values()]
}

/** Every enabled producer that a change concerns, through relations and cascades too. */
export function audienceOf(node: TableNode, change: Change, cascades = true): Publisher[] {
  const all = (cascades ? effectsOf(node, change) : [{ node, change }]).flatMap((each) => [
    ...publishersOf(each.node, each.change),
    ...dependentsOf(each.node).map(({ publisher }) => publisher),
  ])
  return [...new Set(all)]
}

/** Rows whose primary key a cascade changes could not be found again. */
export function movesPublishedRows(node: TableNode, change: Change): boolean {
  return effectsOf(node, change).some(
    (each) =>
      each.node.table.primary.some(({ name }) => each.change.assigned?.includes(name)) &&
      audienceOf(each.node, each.change).length > 0,
  )
}

export function nameOf(node: TableNode, { verb, assigned }: Change): string {
  return `${verb} ${node.table.quoted} ${assigned ?? ''}`
}
