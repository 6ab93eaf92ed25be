import { createHash } from 'node:crypto'

/** The same seed gives the same numbers. */
export class Random {
  readonly #seed: string
  #drawn = 0

  constructor(seed: string) {
    this.#seed = seed
  }

  /** From `min` to `max`, both included. */
  between(min: number, max: number): number {
    const number = createHash('sha256')
      .update(`${this.#seed}/${this.#drawn++}`)
      .digest()
      .readUInt32BE()
    return min + (number % (max - min + 1))
  }

  oneIn(odds: number): boolean {
    return this.between(1, odds) === 1
  }

  pick<T>(items: readonly T[]): T {
    return items[this.between(0, items.length - 1)] as T
  }

  shuffle<T>(items: readonly T[]): T[] {
    const left = [...items]
    return items.flatMap(() => left.splice(this.between(0, left.length - 1), 1))
  }
}
