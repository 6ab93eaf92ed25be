/** A topic, a database transaction, or the user's handle of one. */
export type Lane = string | object

/**
 * Lets calls reach their backend in the order in which they were made, also when an earlier one waits for a schema id.
 * Each database transaction has a lane of its own: it may hold a lock for which an earlier call's connection waits.
 */
export class CallOrder {
  readonly #last = new Map<Lane, Promise<unknown>>()

  get isIdle(): boolean {
    return this.#last.size === 0
  }

  isBusy(lanes: readonly Lane[]): boolean {
    return lanes.some((lane) => this.#last.has(lane))
  }

  /** Calls `begin` once `ready` has resolved and the lanes' earlier calls have begun or failed. */
  async inTurn<Ready, Result>(
    lanes: readonly Lane[],
    ready: Promise<Ready>,
    begin: (ready: Ready) => Promise<Result>,
  ): Promise<Result> {
    const earlier = Promise.all(lanes.map((lane) => this.#last.get(lane)))
    // Wrapped, so that the turn ends when the call has begun.
    const begun = Promise.all([ready, earlier]).then(([value]) => ({ result: begin(value) }))
    const turn = Promise.allSettled([begun, earlier]).then(() => {
      for (const lane of lanes) if (this.#last.get(lane) === turn) this.#last.delete(lane)
    })
    for (const lane of lanes) this.#last.set(lane, turn)
    return (await begun).result
  }
}
