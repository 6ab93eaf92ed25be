import type { Queryable } from '../../database/queryable.js'
import type { PollSettings } from '../poll-options.js'
import type { Bind, Column, Relation } from '../relation.js'
import type { RowKey } from '../row-source.js'
import { columnList, identifier, isoText, literal } from './quote.js'

export interface VersionedRow {
  key: RowKey
  /** The id of the transaction that wrote it, which any edit changes. */
  version: string
  stamp?: string | null
}

export interface StateColumns {
  state: Column
  order: Column | undefined
  publishedAt: Column | undefined
}

/** The statements of the state mode. They pass over a locked row: it is being edited, and a later poll finds it. */
export class StateRows {
  readonly #relation: Relation
  readonly #settings: PollSettings<'state'>
  readonly #columns: StateColumns

  constructor(relation: Relation, settings: PollSettings<'state'>, columns: StateColumns) {
    this.#relation = relation
    this.#settings = settings
    this.#columns = columns
  }

  pending(limit: number): Promise<VersionedRow[]> {
    const relation = this.#relation
    const { order } = this.#columns
    const ids = columnList('t', relation.idColumns)
    const first = order && `t.${identifier(order.name)}`
    const stamp = order?.typeName === 'timestamptz' && first ? isoText(first) : 'NULL'
    return relation.select(
      (bind) => `SELECT ${relation.keyOf('t')} AS key, t.xmin::text AS version, ${stamp} AS stamp
        FROM ${relation.table} AS t
        WHERE ${this.#isPending(bind)}
          AND EXISTS (SELECT FROM ${relation.rows} AS r WHERE (${columnList('r', relation.idColumns)}) = (${ids}))
          AND NOT EXISTS (
            SELECT FROM deimos_poll_parked p WHERE p.poller = ${bind(relation.poller)}
              AND p.row_key = ${relation.keyOf('t')} AND p.row_version = t.xmin::text
          )
        ORDER BY ${first ? `${first}, ` : ''}${ids} LIMIT ${limit} FOR NO KEY UPDATE OF t SKIP LOCKED`,
    )
  }

  /** Those of the parked rows that the app has not moved to another state since. */
  stillUnpublished(keys: readonly RowKey[]): Promise<VersionedRow[]> {
    const relation = this.#relation
    const { failedState } = this.#settings
    const values: unknown[] = [keys]
    const bind: Bind = (value) => `$${values.push(value)}`
    const isFailed = failedState === undefined ? 'false' : `${this.#state} = ${bind(failedState)}`
    return relation.database.query(
      `SELECT given.key, t.xmin::text AS version FROM ${relation.keyList('$1')}
       JOIN ${relation.table} AS t ON ${relation.matches('t')} WHERE ${isFailed} OR ${this.#isPending(bind)}`,
      values,
    )
  }

  /** Marks the rows that are still at their version. */
  async mark(transaction: Queryable, rows: readonly VersionedRow[], as: 'published' | 'failed'): Promise<void> {
    const state = as === 'published' ? this.#settings.publishedState : this.#settings.failedState
    if (rows.length === 0 || state === undefined) return
    const relation = this.#relation
    const { publishedAt } = this.#columns
    const changes = [`${identifier(this.#columns.state.name)} = $3`]
    if (publishedAt && as === 'published') {
      const zone = publishedAt.typeName === 'timestamptz' ? '' : ` AT TIME ZONE ${literal(relation.timeZone)}`
      changes.push(`${identifier(publishedAt.name)} = now()${zone}`)
    }
    await transaction.query(
      `UPDATE ${relation.table} AS marked SET ${changes.join(', ')}
       WHERE (${columnList('marked', relation.idColumns)}) IN (
         SELECT ${columnList('t', relation.idColumns)} FROM ${relation.keyList('$1')}
         JOIN ${relation.table} AS t ON ${relation.matches('t')}
         WHERE (given.key, t.xmin::text) IN (SELECT * FROM unnest($1::text[], $2::text[]))
         FOR NO KEY UPDATE OF t SKIP LOCKED
       )`,
      [rows.map(({ key }) => key), rows.map(({ version }) => version), state],
    )
  }

  /** Fails for a state that the column cannot hold. */
  async checkStates(): Promise<void> {
    const { pendingState, publishedState, failedState } = this.#settings
    const sql = `SELECT FROM ${this.#relation.table} AS t WHERE ${this.#state} IN ($1, $2, $3) LIMIT 0`
    await this.#relation.database.query(sql, [pendingState, publishedState, failedState])
  }

  get #state(): string {
    return `t.${identifier(this.#columns.state.name)}`
  }

  #isPending(bind: Bind): string {
    const { pendingState, publishedState, failedState } = this.#settings
    if (pendingState === null) return `${this.#state} IS NULL`
    if (pendingState !== undefined) return `${this.#state} = ${bind(pendingState)}`
    const ended = [publishedState, failedState].filter((state) => state !== undefined)
    return `(${this.#state} IS NULL OR ${this.#state} NOT IN (${ended.map(bind).join(', ')}))`
  }
}
