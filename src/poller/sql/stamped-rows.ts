import type { Column, Relation } from '../relation.js'
import type { RowKey } from '../row-source.js'
import type { Cursor } from './cursors.js'
import { columnList, identifier, isoText, literal } from './quote.js'

export interface StampedRow {
  key: RowKey
  /** In the cursor's form. */
  stamp: string
  instant: string
}

export interface Horizon {
  instant: string
  /** In the cursor's form. */
  stamp: string
}

/** The statements of the time mode. A column with no zone is compared as a wall clock, so that its index serves. */
export class StampedRows {
  readonly #relation: Relation
  readonly #stamp: string
  /** Set for a column with no zone. */
  readonly #zone: string | undefined

  constructor(relation: Relation, column: Column) {
    this.#relation = relation
    this.#stamp = `r.${identifier(column.name)}`
    this.#zone = column.typeName === 'timestamp' ? literal(relation.timeZone) : undefined
  }

  async horizon(from: string, lessMs: number): Promise<Horizon> {
    const zone = this.#zone
    // Before the clocks go back, stay below the hour that will come twice.
    const wall = `least(h AT TIME ZONE ${zone}, ((h + interval '1 hour') AT TIME ZONE ${zone}) - interval '1 hour')`
    const [row] = await this.#relation.database.query<Horizon>(
      `SELECT ${isoText('h')} AS instant, ${isoText(zone ? this.#inUtc(wall) : 'h')} AS stamp
       FROM (SELECT $1::timestamptz - $2 * interval '1 millisecond' AS h) AS horizon`,
      [from, lessMs],
    )
    return row as Horizon
  }

  between({ lastSent, lastKey }: Cursor, horizon: Horizon, limit: number): Promise<StampedRow[]> {
    const relation = this.#relation
    const stamp = this.#stamp
    const order = `${stamp}, ${columnList('r', relation.idColumns)}`
    return relation.select((bind) => {
      const asColumn = (time: string): string => this.#inUtc(`${bind(time)}::timestamptz`)
      const conditions = [`${stamp} < ${asColumn(horizon.stamp)}`]
      if (lastSent) conditions.push(`${stamp} >= ${asColumn(lastSent)}`)
      if (lastSent && lastKey)
        conditions.push(`(${order}) > (${asColumn(lastSent)}, ${relation.idValues(lastKey, bind)})`)
      return `SELECT ${relation.keyOf('r')} AS key, ${isoText(this.#inUtc(stamp))} AS stamp,
          ${isoText(this.#zone ? `${stamp} AT TIME ZONE ${this.#zone}` : stamp)} AS instant
        FROM ${relation.rows} AS r WHERE ${conditions.join(' AND ')} ORDER BY ${order} LIMIT ${limit}`
    })
  }

  async hasUnstamped(): Promise<boolean> {
    const sql = `SELECT 1 FROM ${this.#relation.rows} AS r WHERE ${this.#stamp} IS NULL LIMIT 1`
    return (await this.#relation.select(() => sql)).length > 0
  }

  /** Turns the column's type into the cursor's, and back. */
  #inUtc(time: string): string {
    return this.#zone ? `(${time} AT TIME ZONE 'UTC')` : time
  }
}
