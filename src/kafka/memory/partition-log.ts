import type { OffsetQuery } from '../admin.js'
import type { Fetched, FetcherOptions } from '../fetcher.js'
import type { FetchedMessage } from '../messages.js'

/** Shared by all the messages of one transaction. */
export interface Outcome {
  state: 'open' | 'committed' | 'aborted'
}

interface Entry {
  /** Absent for the marker that ends a transaction, which takes up an offset as it does in Kafka. */
  message: FetchedMessage | undefined
  bytes: number
  outcome: Outcome
}

export class PartitionLog {
  readonly #entries: Entry[] = []
  #stable = 0

  get end(): number {
    return this.#entries.length
  }

  /** The first offset of an open transaction, or else the end. */
  get stableEnd(): number {
    while (this.#stable < this.end && this.#entries[this.#stable]?.outcome.state !== 'open') this.#stable++
    return this.#stable
  }

  append(message: Omit<FetchedMessage, 'offset'>, bytes: number, outcome: Outcome): number {
    return this.#entries.push({ message: { offset: this.end, ...message }, bytes, outcome }) - 1
  }

  mark(outcome: Outcome): void {
    this.#entries.push({ message: undefined, bytes: 0, outcome })
  }

  read(offset: number, { isolation, maxBytesPerPartition }: FetcherOptions): Fetched {
    const committedOnly = isolation === 'read_committed'
    const endOffset = committedOnly ? this.stableEnd : this.end
    const messages: FetchedMessage[] = []
    let nextOffset = offset
    for (let total = 0; nextOffset < endOffset; nextOffset++) {
      const { message, bytes, outcome } = this.#entries[nextOffset] as Entry
      total += bytes
      if (total > maxBytesPerPartition && nextOffset > offset) break
      if (message && !(committedOnly && outcome.state === 'aborted')) messages.push(message)
    }
    return { messages, nextOffset, endOffset }
  }

  offsetAt(at: OffsetQuery): number {
    if (at === 'beginning') return 0
    if (at === 'end-uncommitted') return this.end
    if (at === 'end') return this.stableEnd
    const found = this.#entries.findIndex(({ message }) => message !== undefined && message.timestamp >= at)
    return found === -1 ? this.stableEnd : Math.min(found, this.stableEnd)
  }
}
