import { copyContents } from '../../kafka/memory/copy-message.js'
import type { FetchedMessage } from '../../kafka/messages.js'

/** About what a fetched message takes in memory besides its bytes. */
const MESSAGE_OVERHEAD = 200

/**
 * The memory that one consumer's partitions share. Half goes to whoever comes first. The other half is split evenly,
 * so that partitions that are stuck cannot starve the rest.
 */
export class BufferBudget {
  readonly half: number
  used = 0
  users = 0

  constructor(bytes: number) {
    this.half = bytes / 2
  }

  get share(): number {
    return this.half / this.users
  }
}

interface Chunk {
  messages: FetchedMessage[]
  taken: number
  bytes: number
}

/** One partition's fetched messages. They count against the budget from `add` until `release`. */
export class FeedBuffer {
  /** How many messages wait to be taken. */
  size = 0
  readonly #budget: BufferBudget
  readonly #aheadBytes: number
  readonly #chunks: Chunk[] = []
  /** One for each chunk, taken or not, that has messages which are not released. */
  #charges: { left: number; bytes: number }[] = []
  #waitingBytes = 0
  #chargedBytes = 0

  /** Beyond one fetch in use and one ahead, it has room only while less than `aheadBytes` waits. */
  constructor(budget: BufferBudget, aheadBytes: number) {
    this.#budget = budget
    this.#aheadBytes = aheadBytes
    budget.users++
  }

  get first(): FetchedMessage | undefined {
    const chunk = this.#chunks[0]
    return chunk?.messages[chunk.taken]
  }

  get isFull(): boolean {
    if (this.#chunks.length >= 2 && this.#waitingBytes >= this.#aheadBytes) return true
    // With less room than this, most of a fetch would be thrown away.
    return this.#budget.used > this.#budget.half / 2 && this.#chargedBytes > this.#budget.share / 2
  }

  /** Keeps as many as there is room for, and at least one. Gives the first of those that must be fetched again. */
  add(fetched: FetchedMessage[]): FetchedMessage | undefined {
    const budget = this.#budget
    const room = Math.max(budget.half - budget.used, budget.share - this.#chargedBytes)
    let [count, bytes] = [0, 0]
    for (const message of fetched) {
      const more = sizeOf(message) + MESSAGE_OVERHEAD
      if (bytes + more > room && count > 0) break
      bytes += more
      count++
    }
    if (count === 0) return undefined
    // A message is a view of the broker's whole reply, and would keep it alive.
    const messages =
      count < fetched.length ? fetched.slice(0, count).map((each) => ({ ...each, ...copyContents(each) })) : fetched
    this.#chunks.push({ messages, taken: 0, bytes })
    this.#charges.push({ left: count, bytes })
    this.#waitingBytes += bytes
    this.#charge(bytes)
    this.size += count
    return fetched[count]
  }

  /** The first message is given whatever its size. */
  take(maxMessages: number, maxBytes: number): FetchedMessage[] {
    const taken: FetchedMessage[] = []
    let bytes = 0
    for (let chunk = this.#chunks[0]; chunk && taken.length < maxMessages; chunk = this.#chunks[0]) {
      const message = chunk.messages[chunk.taken] as FetchedMessage
      bytes += sizeOf(message)
      if (bytes > maxBytes && taken.length > 0) break
      taken.push(message)
      if (++chunk.taken < chunk.messages.length) continue
      this.#chunks.shift()
      this.#waitingBytes -= chunk.bytes
    }
    this.size -= taken.length
    return taken
  }

  /** These many more of the oldest messages are done with. */
  release(count: number): void {
    for (let rest = count, charge = this.#charges[0]; charge && rest > 0; charge = this.#charges[0]) {
      const freed = Math.min(rest, charge.left)
      rest -= freed
      charge.left -= freed
      if (charge.left > 0) return
      this.#charges.shift()
      this.#charge(-charge.bytes)
    }
  }

  close(): void {
    this.#charges = []
    this.#charge(-this.#chargedBytes)
    this.#budget.users--
  }

  #charge(bytes: number): void {
    this.#chargedBytes += bytes
    this.#budget.used += bytes
  }
}

function sizeOf({ key, value }: FetchedMessage): number {
  return (key === null ? 0 : key.length) + (value === null ? 0 : value.length)
}
