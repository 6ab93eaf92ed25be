import type { BufferSettings } from '../config/buffer-config.js'
import { DeimosError } from '../errors.js'

export interface Load {
  count: number
  bytes: number
}

interface Waiter {
  load: Load
  enter(): void
  reject(error: Error): void
}

type Limits = Pick<BufferSettings, 'maxMessages' | 'maxBytes' | 'whenFull'>

/** Bounds what a buffer holds. Calls enter whole, and in the order in which they came. */
export class BufferRoom {
  readonly held: Load = { count: 0, bytes: 0 }
  readonly #limits: Limits
  /** A Set, because taking from the head of a long array is slow. */
  readonly #waiters = new Set<Waiter>()

  constructor(limits: Limits) {
    this.#limits = limits
  }

  get hasWaiters(): boolean {
    return this.#waiters.size > 0
  }

  /** Calls `enter` once the load is counted in. Gives a promise only if it has to wait or is refused. */
  take(load: Load, enter: () => void): Promise<void> | undefined {
    if (!this.hasWaiters && this.#fits(load)) {
      this.#count(load, 1)
      enter()
      return undefined
    }
    if (this.#limits.whenFull === 'error') return Promise.reject(this.#full(load))
    return new Promise((resolve, reject) => this.#waiters.add({ load, enter: () => resolve(enter()), reject }))
  }

  release(load: Load): void {
    this.#count(load, -1)
    for (const waiter of this.#waiters) {
      if (!this.#fits(waiter.load)) break
      this.#waiters.delete(waiter)
      this.#count(waiter.load, 1)
      waiter.enter()
    }
  }

  turnAway(error: Error): void {
    for (const { reject } of this.#waiters) reject(error)
    this.#waiters.clear()
  }

  /** A list that is larger than the whole buffer enters it alone. */
  #fits({ count, bytes }: Load): boolean {
    const { held } = this
    const { maxMessages, maxBytes } = this.#limits
    return held.count === 0 || (held.count + count <= maxMessages && held.bytes + bytes <= maxBytes)
  }

  #count({ count, bytes }: Load, sign: 1 | -1): void {
    this.held.count += sign * count
    this.held.bytes += sign * bytes
  }

  #full(load: Load): DeimosError {
    const { count, bytes } = this.held
    const limit = count + load.count > this.#limits.maxMessages ? 'maxMessages' : 'maxBytes'
    return new DeimosError(
      'BUFFER_FULL',
      `The buffer holds ${count} messages of ${bytes} bytes in all, and has no room for ${load.count} more. ` +
        `Try again later, raise producers.buffer.${limit}, or set producers.buffer.whenFull to 'wait'.`,
    )
  }
}
