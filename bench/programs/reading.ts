import { lateRate } from '../harness/statistics.js'
import { nowMs } from '../work/clock.js'
import { keyOf } from '../work/messages.js'
import { isWhole, type Order } from '../work/orders.js'
import { Tally } from '../work/tally.js'

export interface ReadingInput {
  brokers: string[]
  topic: string
  groupId: string
  count: number
  registryUrl: string
  schemaFolder: string
}

/** Checks the orders that a handler is given, and notes when. */
export class OrderLog {
  readonly #tally: Tally

  constructor(count: number) {
    this.#tally = new Tally(count)
  }

  add(key: unknown, order: Order | null, timeMs = nowMs()): void {
    try {
      if (!order || !isWhole(order) || key !== keyOf(order.id)) throw new Error(`The message of ${key} is damaged.`)
      this.#tally.add(order.id, timeMs)
    } catch (error) {
      // Thrown in a handler, it would only be retried.
      console.error(error)
      process.exit(1)
    }
  }

  /** For the parent. */
  readonly methods = {
    isComplete: (): boolean => this.#tally.isComplete,
    perSecond: (): number => lateRate(this.#tally.timesMs),
  }
}
