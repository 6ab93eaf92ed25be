/** A null value breaks the line. */
export type Point = [at: number, value: number | null]

const KEPT_MS = 15 * 60_000
const MOST_POINTS = 1000

/** The recent values of one chart. */
export class Series {
  readonly #points: Point[] = []
  readonly #gapMs: number

  /** No line is drawn across more than `gapMs`, in which the source was down or nobody looked. */
  constructor(gapMs: number) {
    this.#gapMs = gapMs
  }

  add(value: number, at = Date.now()): void {
    const [before = at] = this.#points.at(-1) ?? []
    // A chart needs its times in order, also after the clock was set back.
    if (at < before) this.#points.length = 0
    if (at - before > this.#gapMs) this.#points.push([before + 1, null])
    this.#points.push([at, value])
    this.#points.splice(0, this.#points.length - MOST_POINTS)
  }

  points(now = Date.now()): Point[] {
    return this.#points.filter(([at]) => now - at <= KEPT_MS)
  }
}

export function sum<Row>(rows: readonly Row[], of: (row: Row) => number): number {
  return rows.reduce((total, row) => total + of(row), 0)
}
