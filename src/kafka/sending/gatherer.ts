/** Joins the items that come before the running promise callbacks have all finished, and handles them as one. */
export class Gatherer<Item, Result> {
  readonly #handle: (items: Item[]) => Promise<Result>
  readonly #maxWeight: number
  #open: { items: Item[]; weight: number; result: Promise<Result> } | undefined

  constructor(handle: (items: Item[]) => Promise<Result>, maxWeight = Number.POSITIVE_INFINITY) {
    this.#handle = handle
    this.#maxWeight = maxWeight
  }

  add(item: Item, weight = 0): Promise<Result> {
    if (!this.#open || this.#open.weight + weight > this.#maxWeight) {
      const items: Item[] = []
      const result = new Promise((resolve) => queueMicrotask(() => process.nextTick(resolve))).then(() => {
        if (this.#open?.items === items) this.#open = undefined
        return this.#handle(items)
      })
      this.#open = { items, weight: 0, result }
    }
    this.#open.items.push(item)
    this.#open.weight += weight
    return this.#open.result
  }
}
