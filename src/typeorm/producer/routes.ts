import type { EntityMetadata } from 'typeorm'
import { referencesSql, relationsAlong } from '../rows/selection.js'
import type { RelationMetadata } from '../rows/sources.js'
import { quotedName, type Table } from '../rows/table.js'

/** A step from one table to the next along a relation. */
interface Hop {
  to: EntityMetadata
  on(near: string, far: string): string
}

/** A way from an entity to a table whose rows are in its payload. */
export interface Route {
  /** The quoted name of that table. */
  end: string
  /** The condition on the entity's rows `t` that reach the rows of `end` whose ids are in `$1`. */
  where(end: Table): string
}

/** A route to each table on the relations' paths, junction tables too. */
export function routesOf(metadata: EntityMetadata, paths: readonly string[]): Route[] {
  const routes = new Map<string, Route>()
  for (const path of paths) {
    const hops = relationsAlong(metadata, path).flatMap(hopsOf)
    for (const [last, { to }] of hops.entries()) {
      const taken = hops.slice(0, last + 1)
      const from = taken.map((hop, index) => `${quotedName(hop.to)} AS h${index}`)
      const on = taken.map((hop, index) => hop.on(index === 0 ? 't' : `h${index - 1}`, `h${index}`))
      const join = `SELECT FROM ${from.join(', ')} WHERE ${on.join(' AND ')}`
      routes.set(join, { end: quotedName(to), where: (end) => `EXISTS (${join} AND ${end.idsSql(`h${last}`, '$1')})` })
    }
  }
  return [...routes.values()]
}

function hopsOf(relation: RelationMetadata): Hop[] {
  const { isOwning, inverseEntityMetadata: to } = relation
  const { joinColumns, inverseJoinColumns, junctionEntityMetadata } = isOwning
    ? relation
    : (relation.inverseRelation as RelationMetadata)
  const forward =
    (columns: typeof joinColumns): Hop['on'] =>
    (near, far) =>
      referencesSql(columns, near, far)
  const backward =
    (columns: typeof joinColumns): Hop['on'] =>
    (near, far) =>
      referencesSql(columns, far, near)
  if (!junctionEntityMetadata) return [{ to, on: (isOwning ? forward : backward)(joinColumns) }]
  const [ours, theirs] = isOwning ? [joinColumns, inverseJoinColumns] : [inverseJoinColumns, joinColumns]
  return [
    { to: junctionEntityMetadata, on: backward(ours) },
    { to, on: forward(theirs) },
  ]
}
