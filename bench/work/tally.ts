import { KEYS } from './messages.js'

/** Checks that the numbers below a count each arrive once, and in order for each key. */
export class Tally {
  /** When each number arrived. */
  readonly timesMs: Float64Array
  readonly #lastOfKey = new Int32Array(KEYS).fill(-1)
  #arrived = 0

  constructor(count: number) {
    this.timesMs = new Float64Array(count).fill(Number.NaN)
  }

  get arrived(): number {
    return this.#arrived
  }

  get isComplete(): boolean {
    return this.#arrived === this.timesMs.length
  }

  add(number: number, timeMs: number): void {
    const earlier = this.timesMs[number]
    if (earlier === undefined) throw new Error(`Message ${number} arrived, but was never sent.`)
    if (!Number.isNaN(earlier)) throw new Error(`Message ${number} arrived twice.`)
    const last = this.#lastOfKey[number % KEYS] ?? -1
    if (last > number) throw new Error(`Message ${number} arrived after ${last}, which has the same key.`)
    this.#lastOfKey[number % KEYS] = number
    this.timesMs[number] = timeMs
    this.#arrived++
  }

  assertComplete(): void {
    if (this.isComplete) return
    const { length } = this.timesMs
    const first = this.timesMs.findIndex(Number.isNaN)
    throw new Error(`${length - this.#arrived} of ${length} messages did not arrive; the first is ${first}.`)
  }
}
