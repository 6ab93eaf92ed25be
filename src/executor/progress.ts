export interface Waiting {
  unit: string
  forMs: number
  error: Error | undefined
}

/** Which of a worker's units (a topic, a partition) have work in hand, and since when they have not moved. */
export class Progress {
  readonly #units = new Map<string, { since: number; error?: Error }>()

  /** The unit has work. Its clock runs from the first call until `advanced`. */
  working(unit: string): void {
    if (!this.#units.has(unit)) this.#units.set(unit, { since: performance.now() })
  }

  failed(unit: string, error: Error): void {
    this.#units.set(unit, { since: this.#units.get(unit)?.since ?? performance.now(), error })
  }

  /** The unit finished a piece of work, or is no longer this worker's. */
  advanced(unit: string): void {
    this.#units.delete(unit)
  }

  waiting(): Waiting[] {
    const now = performance.now()
    return [...this.#units].map(([unit, { since, error }]) => ({ unit, forMs: now - since, error }))
  }
}
