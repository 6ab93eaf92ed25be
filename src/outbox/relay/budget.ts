export interface Reservation {
  /** Gives back what is not needed after all. */
  shrinkTo(weight: number): void
  release(): void
}

/** Bounds the batches in memory over all topics. Those who wait are served in turn, which shares the relay fairly. */
export class Budget {
  readonly #waiting: { weight: number; admit(): void }[] = []
  #free: number

  /** A full batch weighs 1. */
  constructor(capacity: number) {
    this.#free = capacity
  }

  async reserve(weight: number): Promise<Reservation> {
    await new Promise<void>((admit) => {
      this.#waiting.push({ weight, admit })
      this.#admit()
    })
    let held = weight
    const shrinkTo = (smaller: number): void => {
      this.#free += held - Math.min(held, smaller)
      held = Math.min(held, smaller)
      this.#admit()
    }
    return { shrinkTo, release: () => shrinkTo(0) }
  }

  #admit(): void {
    for (let next = this.#waiting[0]; next && next.weight <= this.#free; next = this.#waiting[0]) {
      this.#waiting.shift()
      this.#free -= next.weight
      next.admit()
    }
  }
}
