import type { DataSource, EntityMetadata, EntitySubscriberInterface, QueryRunner } from 'typeorm'
import { transactionEnded } from '../../database/database-errors.js'
import type { Runtime } from '../../runtime.js'
import { quotedName } from '../rows/table.js'
import { audienceOf, type Change, movesPublishedRows } from './effects.js'
import { keyOfEntity } from './entity-keys.js'
import type { Publisher } from './publisher.js'
import { lostTrack, NO_TRANSACTION, refusal } from './refusal.js'
import { type AdmittedWrite, type Statement, StatementGuard } from './statement-guard.js'
import { type Boundary, boundaryOf, findWrites } from './statements/find-writes.js'
import type { Key } from './statements/pinned-keys.js'
import { type TableNode, tableGraph } from './table-graph.js'
import { WriteTracker } from './write-tracker.js'

interface EntityEvent {
  queryRunner: QueryRunner
  metadata: EntityMetadata
  databaseEntity?: unknown
  entityId?: unknown
}

interface QueryEvent {
  queryRunner: QueryRunner
  query: string
  parameters?: unknown
  success?: boolean
  rawResults?: Result
}

type Result = { rowCount: number | null; rows: Record<string, unknown>[] }
type Done = Promise<unknown> | undefined

/**
 * Publishes what TypeORM writes. Its entity events are skipped by some writes and lack the ids of others, so the
 * statements decide which rows change. The events only let a whole save share one read before and one after.
 */
export class EntitySubscriber implements EntitySubscriberInterface {
  readonly runtime: Runtime
  readonly #dataSource: DataSource
  readonly #guard: StatementGuard
  readonly #publishers: Publisher[] = []
  readonly #trackers = new WeakMap<QueryRunner, WriteTracker>()
  /** Those whose commit or rollback is on its way. A write behind it would commit alone, unpublished. */
  readonly #closing = new WeakSet<QueryRunner>()
  /** What to do once a statement has run, by its list of parameters, which both of its events carry. */
  readonly #endings = new WeakMap<object, (result: Result | undefined) => void>()
  /** TypeORM fires the events of one save in one tick. */
  readonly #bursts = new WeakMap<QueryRunner, { groups: Map<string, [TableNode, Change, Key[]]>; read: Done }>()
  #graph: { builtFrom: unknown; nodes: Map<string, TableNode> } | undefined

  constructor(runtime: Runtime, dataSource: DataSource) {
    this.runtime = runtime
    this.#dataSource = dataSource
    this.#guard = new StatementGuard(runtime.logger)
  }

  add(publisher: Publisher): void {
    this.#publishers.push(publisher)
    this.#graph = undefined
  }

  beforeInsert = (event: EntityEvent): Done => this.#announced(event, 'insert')
  beforeUpdate = (event: EntityEvent): Done => this.#announced(event, 'update')
  beforeRemove = (event: EntityEvent): Done => this.#announced(event, 'delete')
  beforeSoftRemove = (event: EntityEvent): Done => this.#announced(event, 'update', true)
  beforeRecover = this.beforeSoftRemove

  afterInsert = ({ queryRunner }: EntityEvent): Done => this.#flush(queryRunner)
  afterUpdate = this.afterInsert
  afterRemove = this.afterInsert
  afterSoftRemove = this.afterInsert
  afterRecover = this.afterInsert

  beforeQuery({ queryRunner: runner, query: sql, parameters }: QueryEvent): Done {
    if (this.#isForeign(runner)) return undefined
    const boundary = boundaryOf(sql)
    if (boundary) return this.#cross(runner, boundary)
    const statement: Statement = { runner, sql, parameters: parameters as unknown[] }
    const writes = findWrites(sql, parameters)
    for (const write of writes) {
      const node = this.#node(write.table)
      const parsed = node && this.#guard.admit(statement, write, node, writes.length === 1)
      if (parsed) return this.#follow(statement, node, parsed)
    }
    return undefined
  }

  afterQuery({ queryRunner, query, parameters, success, rawResults }: QueryEvent): Done {
    if (this.#closing.has(queryRunner) && boundaryOf(query)) this.#closing.delete(queryRunner)
    const ending = this.#endings.get(parameters as object)
    if (!ending) return undefined
    this.#endings.delete(parameters as object)
    // TypeORM would take an error that is thrown at once for the statement's own.
    return (async () => ending(success ? rawResults : undefined))()
  }

  /**
   * Publishes, by the commit, a write that goes past TypeORM. `keys` are the rows that it changes, which the caller has
   * locked, and `write` gives those that it inserts.
   */
  async around(
    runner: QueryRunner,
    table: string,
    change: Change,
    keys: Key[],
    write: () => Promise<Key[]>,
  ): Promise<Key[]> {
    const node = this.#isForeign(runner) ? undefined : this.#node(table)
    const audience = node ? audienceOf(node, change) : []
    if (!node || audience.length === 0) return write()
    if (movesPublishedRows(node, change)) throw refusal(node, change.verb, audience, 'it changes a primary key')
    const tracker = this.#tracker(runner)
    const end = tracker.beginStatement()
    try {
      await tracker.prepare(node, change, keys)
      const inserted = await write()
      if (change.verb === 'insert') tracker.inserted(node, inserted)
      return inserted
    } finally {
      end(true)
    }
  }

  #announced(event: EntityEvent, verb: 'insert' | 'update' | 'delete', isSoft = false): Done {
    const { queryRunner: runner, metadata, databaseEntity, entityId } = event
    const node = this.#node(quotedName(metadata))
    if (!node || this.#isForeign(runner)) return undefined
    const change: Change = { verb, assigned: isSoft ? [node.table.deleteDate?.name ?? ''] : [] }
    const audience = audienceOf(node, change)
    if (audience.length === 0) return undefined
    // Here and not at its statement, so that no other part of the save has run.
    if (!runner.isTransactionActive) throw refusal(node, verb, audience, NO_TRANSACTION)
    const key = keyOfEntity(node.table, databaseEntity ?? entityId)
    if (!key || this.#isInHook) return undefined
    const burst = this.#bursts.get(runner) ?? { groups: new Map(), read: this.#readBurst(runner) }
    this.#bursts.set(runner, burst)
    const name = `${verb} ${isSoft} ${node.table.quoted}`
    if (!burst.groups.has(name)) burst.groups.set(name, [node, change, []])
    burst.groups.get(name)[2].push(key)
    return burst.read
  }

  #readBurst(runner: QueryRunner): Done {
    const read = Promise.resolve().then(async () => {
      const groups = [...(this.#bursts.get(runner)?.groups.values() ?? [])]
      this.#bursts.delete(runner)
      for (const [node, change, keys] of groups) await this.#tracker(runner).prepare(node, change, keys)
    })
    // If another subscriber throws, nobody waits for it.
    read.catch(() => {})
    return read
  }

  async #follow({ runner, parameters }: Statement, node: TableNode, write: AdmittedWrite): Promise<void> {
    if (this.#isInHook) throw refusal(node, write.verb, audienceOf(node, write), 'it runs inside a "payload" hook')
    const tracker = this.#tracker(runner)
    const end = tracker.beginStatement()
    let expected: number
    try {
      expected = await tracker.prepare(node, write, write.findKeys ?? (write.verb === 'insert' ? [] : write.keys))
      if (this.#closing.has(runner) || this.#trackers.get(runner) !== tracker) throw transactionEnded()
    } catch (error) {
      end(false)
      throw error
    }
    this.#endings.set(parameters, (result) => {
      end(result !== undefined)
      if (result && write.verb === 'insert') tracker.inserted(node, write.keysOf(result.rows))
      if ((result?.rowCount ?? 0) <= expected) return
      tracker.fail(lostTrack(node, 'another transaction created one of its rows at the same moment. Run it again.'))
    })
  }

  /** All is published before a savepoint too, so that a rollback undoes just what the tracker holds. */
  async #cross(runner: QueryRunner, boundary: Boundary): Promise<void> {
    if (this.#isInHook) return
    const tracker = this.#trackers.get(runner)
    if (boundary !== 'savepoint') this.#closing.add(runner)
    try {
      await tracker?.settled()
      if (boundary !== 'rollback') await tracker?.flush()
    } catch (error) {
      this.#closing.delete(runner)
      throw error
    }
    if (boundary !== 'savepoint') this.#trackers.delete(runner)
  }

  #flush(runner: QueryRunner): Done {
    return this.#isInHook ? undefined : this.#trackers.get(runner)?.flush()
  }

  /** A hook runs within a step of the tracker, and so cannot wait for another. */
  get #isInHook(): boolean {
    return this.#publishers.some((publisher) => publisher.isInHook)
  }

  /** Another DataSource that is made from the same options gets this subscriber too. */
  #isForeign(runner: QueryRunner): boolean {
    // TypeORM 0.3 has only the second name.
    return (runner.dataSource ?? runner.connection) !== this.#dataSource
  }

  #tracker(runner: QueryRunner): WriteTracker {
    const tracker = this.#trackers.get(runner) ?? new WriteTracker(runner, this.runtime.transactions)
    this.#trackers.set(runner, tracker)
    return tracker
  }

  #node(table: string): TableNode | undefined {
    const builtFrom = this.#dataSource.entityMetadatas
    if (this.#graph?.builtFrom !== builtFrom) {
      this.#graph = { builtFrom, nodes: tableGraph(this.#dataSource, this.#publishers) }
    }
    return this.#graph.nodes.get(table)
  }
}
