import { AsyncResource } from 'node:async_hooks'
import { setImmediate } from 'node:timers/promises'
import type { QueryRunner } from 'typeorm'
import type { Transactions } from '../../database/transactions.js'
import { audienceOf, type Change, cascadesOf, dependentsOf, publishersOf } from './effects.js'
import type { Session } from './publisher.js'
import { lostTrack } from './refusal.js'
import { lockKeys } from './sql/lock-rows.js'
import { type Key, keyText } from './statements/pinned-keys.js'
import type { FindKeys } from './subtree.js'
import type { TableNode } from './table-graph.js'
import { lockFor, lockHolders, TouchedRows } from './touched-rows.js'

/**
 * Follows the writes of one transaction since its last savepoint: locks and reads rows before they change, and
 * publishes the difference afterwards. Its steps take turns, as an app may run several saves at once.
 */
export class WriteTracker {
  readonly #runner: QueryRunner
  readonly #transactions: Transactions
  #rows = new TouchedRows()
  /** The keys whose rows are locked and read, for each kind of change. */
  #prepared = new Map<string, Set<string>>()
  #inserts: { node: TableNode; keys: Key[]; scope: AsyncResource }[] = []
  #turn: Promise<unknown> = Promise.resolve()
  #nextFlush: Promise<void> | undefined
  #running = 0
  #isDirty = false
  #failure: Error | undefined

  constructor(runner: QueryRunner, transactions: Transactions) {
    this.#runner = runner
    this.#transactions = transactions
  }

  /** Locks and reads the rows of these keys, unless that is done. Gives how many rows the change may write. */
  prepare(node: TableNode, change: Change, given: readonly Key[] | FindKeys): Promise<number> {
    return this.#inTurn(async (session) => {
      if (change.verb === 'insert') return Number.POSITIVE_INFINITY
      await this.#findInserted(session)
      const prepared = this.#preparedFor(node, change)
      const keys = typeof given === 'function' ? await given(session.database) : given
      const wanted = new Map(keys.map((key) => [keyText(key), key]))
      const missing = (): Key[] => [...wanted].flatMap(([text, key]) => (prepared.has(text) ? [] : [key]))
      // A row that was replaced while we waited for its lock shows only to a second statement.
      for (let attempt = 0; attempt < 2 && missing().length > 0; attempt++) {
        const sought = missing()
        const ids = await this.#lock(session, node, change, sought)
        await this.#rows.beforeChange(session, node, change, ids.flat())
        for (const [index, key] of sought.entries()) if (ids[index]?.length) prepared.add(keyText(key))
      }
      return wanted.size - missing().length
    })
  }

  /** Gives the function to call when the statement has ended. Until then, nothing that was read is forgotten. */
  beginStatement(): (hasWritten: boolean) => void {
    this.#running++
    return (hasWritten) => {
      this.#running--
      this.#isDirty ||= hasWritten
    }
  }

  inserted(node: TableNode, keys: Key[]): void {
    this.#inserts.push({ node, keys, scope: new AsyncResource('deimos.entity') })
  }

  /** From now on every flush fails, so that the transaction cannot commit. */
  fail(error: Error): never {
    this.#failure ??= error
    throw error
  }

  /** Publishes what was written. After a failure the rows stay due, so that a commit tries again. */
  flush(): Promise<void> {
    this.#nextFlush ??= this.#after(async () => {
      this.#nextFlush = undefined
      if (this.#failure) throw this.#failure
      if (this.#isDirty) await this.#publish(await this.#session())
      if (this.#isDirty || this.#running > 0) return
      this.#rows = new TouchedRows()
      this.#prepared = new Map()
    })
    return this.#nextFlush
  }

  /** Resolves once no step or statement runs, as those of a save that the app has not awaited might. */
  async settled(): Promise<void> {
    await this.#turn
    if (this.#running === 0) return
    // A statement that another subscriber has stopped never ends, so we queue behind those that are sent.
    await setImmediate()
    await this.#inTurn(({ database }) => database.query('')).catch(() => {})
    await setImmediate()
  }

  async #publish(session: Session): Promise<void> {
    this.#isDirty = false
    try {
      await this.#findInserted(session)
      await this.#rows.publish(session)
    } catch (error) {
      this.#isDirty = true
      throw error
    }
  }

  async #lock(session: Session, node: TableNode, change: Change, keys: Key[]): Promise<string[][]> {
    const dependents = dependentsOf(node)
    if (dependents.length > 0) {
      // An order before its lines, as a save of the order would lock them; otherwise the two could deadlock.
      const ids = (await lockKeys(session.database, node.table, 'none', keys)).flat()
      for (const dependent of dependents) await lockHolders(session, node, dependent, ids)
    }
    return lockKeys(session.database, node.table, lockFor(node, change), keys)
  }

  async #findInserted({ database }: Session): Promise<void> {
    for (let next = this.#inserts[0]; next; next = this.#inserts[0]) {
      const { node, keys, scope } = next
      const ids = await lockKeys(database, node.table, 'none', keys, true)
      if (ids.some((each) => each.length === 0)) {
        this.fail(
          lostTrack(node, 'a new row is not under the primary key that it was given. Does a trigger change it?'),
        )
      }
      scope.runInAsyncScope(() => this.#rows.inserted(node, ids.flat()))
      this.#inserts.shift()
    }
  }

  /** Two changes share their preparation when they reach the same producers in the same ways. */
  #preparedFor(node: TableNode, change: Change): Set<string> {
    const names = [...publishersOf(node, change), ...audienceOf(node, change)].map(({ producer }) => producer.name)
    const cascades = cascadesOf(node, change).map(({ where }) => where)
    const kind = JSON.stringify([node.table.quoted, change.verb, names, cascades])
    const prepared = this.#prepared.get(kind) ?? new Set()
    this.#prepared.set(kind, prepared)
    return prepared
  }

  #inTurn<T>(step: (session: Session) => Promise<T>): Promise<T> {
    return this.#after(async () => step(await this.#session()))
  }

  #after<T>(step: () => Promise<T>): Promise<T> {
    const result = this.#turn.then(step)
    this.#turn = result.catch(() => {})
    return result
  }

  async #session(): Promise<Session> {
    const database = (await this.#transactions.find(this.#runner)) as Session['database']
    return { database, manager: this.#runner.manager }
  }
}
