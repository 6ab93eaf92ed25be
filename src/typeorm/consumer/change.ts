import type { EntityManager } from 'typeorm'
import type { Queryable } from '../../database/queryable.js'
import type { Column } from '../rows/column.js'
import type { Link, Target } from './target.js'

/** SQL input by column. */
export type Values = Map<Column, string | null>

/** What is to become of one row. */
export interface Change {
  isDelete: boolean
  /** Holds the target's key, unless the row can only be inserted. */
  values: Values
  /** The rows that the payload lists, for each relation that it names. */
  related: Map<Link, Change[]> | undefined
}

/** A row that is in the table: its primary key, and the columns that relations refer to. */
export type Stored = Values

export interface Update {
  row: Stored
  values: Values
}

/** One transaction, as we query it and as TypeORM does. */
export interface Session {
  database: Queryable
  manager: EntityManager
  writer: Writer
}

/** How rows get into a table. Those to update or remove are locked already. */
export interface Writer {
  /** Gives the new rows, in order. */
  insert(session: Session, target: Target, rows: Values[]): Promise<Stored[]>
  update(session: Session, target: Target, updates: Update[]): Promise<void>
  remove(session: Session, target: Target, rows: Stored[]): Promise<void>
}

export function pick(values: Values, columns: readonly Column[]): (string | null)[] {
  return columns.map((column) => values.get(column) ?? null)
}

/** Equal for equal values of the columns; `undefined` when one is missing or null. */
export function idOf(values: Values, columns: readonly Column[]): string | undefined {
  const parts = pick(values, columns)
  if (parts.includes(null)) return undefined
  return parts.length === 1 ? (parts[0] as string) : JSON.stringify(parts)
}
