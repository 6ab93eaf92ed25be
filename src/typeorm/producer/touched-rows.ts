import { AsyncResource } from 'node:async_hooks'
import { type Before, changedMessages } from './changed-messages.js'
import { audienceOf, type Change, cascadesOf, dependentsOf, nameOf, publishersOf } from './effects.js'
import type { Publisher, Session } from './publisher.js'
import { type Lock, lockWhere } from './sql/lock-rows.js'
import type { TableNode } from './table-graph.js'

interface Known {
  rows: Map<string, Before>
  /** The scope of the write, in which the producer was enabled. A commit may come from another. */
  scope: AsyncResource
}

/** The published rows that a transaction has locked, each as the topic last heard of it. */
export class TouchedRows {
  readonly #known = new Map<Publisher, Known>()
  /** Rows that may have joined another entity's payload. */
  readonly #related = new Map<TableNode['dependents'][number], { node: TableNode; ids: Set<string> }>()

  /** Reads what a change to these locked rows can alter: themselves, what holds them, and what cascades reach. */
  async beforeChange(
    session: Session,
    node: TableNode,
    change: Change,
    given: readonly string[],
    seen = new Set<string>(),
  ): Promise<void> {
    const name = nameOf(node, change)
    // Rows can refer to each other in a circle.
    const ids = given.filter((id) => !seen.has(name + id) && seen.add(name + id))
    if (ids.length === 0) return
    for (const publisher of publishersOf(node, change)) await this.#remember(session, publisher, ids)
    for (const { publisher, where } of dependentsOf(node)) {
      await this.#remember(session, publisher, await lockHolders(session, node, { publisher, where }, ids))
    }
    if (change.verb === 'update') this.#relate(node, ids)
    for (const next of cascadesOf(node, change)) {
      if (audienceOf(next.node, next.change).length === 0) continue
      const values = [node.table.idsParameter(ids)]
      const children = await lockWhere(session.database, next.node.table, 'exclusive', next.where, values)
      await this.beforeChange(session, next.node, next.change, children, seen)
    }
  }

  inserted(node: TableNode, ids: readonly string[]): void {
    for (const publisher of publishersOf(node, { verb: 'insert' })) {
      const rows = this.#rowsOf(publisher)
      for (const id of ids) {
        const old = rows.get(id)
        // In the place of a row that was deleted: its key is still needed, and its values must not count as sent.
        rows.set(
          id,
          typeof old === 'object' && old.payload !== null ? { ...old, payload: undefined } : (old ?? 'absent'),
        )
      }
    }
    this.#relate(node, ids)
  }

  /** Publishes what has changed since the rows were read, or last published. */
  async publish(session: Session): Promise<void> {
    for (const [dependent, { node, ids }] of this.#related) {
      const rows = this.#rowsOf(dependent.publisher)
      for (const id of await lockHolders(session, node, dependent, [...ids])) if (!rows.has(id)) rows.set(id, 'unseen')
    }
    for (const [publisher, { rows, scope }] of this.#known) {
      const after = await publisher.read(session, [...rows.keys()])
      const messages = changedMessages(publisher, rows, after)
      const options = { transaction: session.manager.queryRunner as object }
      await scope.runInAsyncScope(() => publisher.producer.publishMessages(messages, options))
      for (const id of rows.keys()) rows.set(id, after.get(id) ?? 'absent')
    }
  }

  async #remember(session: Session, publisher: Publisher, ids: readonly string[]): Promise<void> {
    const rows = this.#rowsOf(publisher)
    const unknown = ids.filter((id) => !rows.has(id))
    const states = await publisher.readBeforeWrite(session, unknown)
    for (const id of unknown) rows.set(id, states.get(id) ?? 'absent')
  }

  #relate(node: TableNode, ids: readonly string[]): void {
    for (const dependent of dependentsOf(node)) {
      const related = this.#related.get(dependent) ?? { node, ids: new Set() }
      this.#related.set(dependent, related)
      for (const id of ids) related.ids.add(id)
      this.#rowsOf(dependent.publisher)
    }
  }

  #rowsOf(publisher: Publisher): Map<string, Before> {
    const known = this.#known.get(publisher) ?? { rows: new Map(), scope: new AsyncResource('deimos.entity') }
    this.#known.set(publisher, known)
    return known.rows
  }
}

/** Locks the rows whose payloads hold these rows. */
export function lockHolders(
  { database }: Session,
  node: TableNode,
  { publisher, where }: TableNode['dependents'][number],
  ids: readonly string[],
): Promise<string[]> {
  return lockWhere(database, publisher.table, 'write', where, [node.table.idsParameter(ids)])
}

/** Where new references to the rows would go unseen, the lock must keep them out. */
export function lockFor(node: TableNode, change: Change): Lock {
  const isReferred = change.verb === 'delete' || dependentsOf(node).length > 0 || cascadesOf(node, change).length > 0
  return isReferred ? 'exclusive' : 'write'
}
