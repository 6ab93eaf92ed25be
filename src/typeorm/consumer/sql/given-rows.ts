import type { Column } from '../../rows/column.js'
import type { Stored, Values } from '../change.js'
import type { Target } from '../target.js'

/** Rows as a FROM item `v`, whose `n` counts from 1. A column is one parameter, so there is no limit on rows. */
export class GivenRows {
  readonly parameters: (string | null)[][] = []
  readonly #types: Map<string, string>

  constructor({ types }: Target) {
    this.#types = types
  }

  /** Gives the expression for the rows' values of this column. */
  add(column: Column, rows: readonly Values[]): string {
    this.parameters.push(rows.map((row) => row.get(column) ?? null))
    // A column that the table lacks is named by PostgreSQL's own error.
    return column.cast(`v.c${this.parameters.length}`, this.#types.get(column.name) ?? 'text')
  }

  /** Gives the condition that the table `t` has the rows' values in these columns. */
  match(columns: readonly Column[], rows: readonly Values[]): string {
    return columns.map((column) => `t.${column.quoted} = ${this.add(column, rows)}`).join(' AND ')
  }

  /** Read it after all columns were added. */
  get sql(): string {
    const places = this.parameters.map((_, index) => index + 1)
    const names = places.map((place) => `c${place}`)
    return `unnest(${places.map((place) => `$${place}::text[]`)}) WITH ORDINALITY AS v(${names}, n)`
  }
}

/** The select list that `storedOf` reads. */
export function storedSql({ stored }: Target): string {
  return stored.map((column, index) => `${column.select('t')} AS s${index}`).join(', ')
}

export function storedOf({ stored }: Target, row: Record<string, unknown>): Stored {
  return new Map(stored.map((column, index) => [column, column.toInput(row[`s${index}`] as string | null)]))
}
