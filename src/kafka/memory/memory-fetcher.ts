import { setMaxListeners } from 'node:events'
import { setImmediate } from 'node:timers/promises'
import { Wakeup } from '../../async/wakeup.js'
import { alreadyFetching, checkOffset, offsetOutOfRange, partitionNotFound, stopped } from '../failures.js'
import type { Fetched, Fetcher, FetcherOptions } from '../fetcher.js'
import type { PartitionOffset } from '../messages.js'
import { partitionId } from '../partitions.js'
import { copyContents } from './copy-message.js'
import type { Topics } from './topics.js'

/** A waiting fetch keeps the process alive, as a socket would. */
const KEEP_ALIVE_MS = 60_000

export class MemoryFetcher implements Fetcher {
  readonly #topics: Topics
  readonly #options: FetcherOptions
  readonly #waiting = new Map<string, { wakeup: Wakeup; signal: AbortSignal }>()
  #closed = false

  constructor(topics: Topics, options: FetcherOptions) {
    this.#topics = topics
    this.#options = options
  }

  async fetch(from: PartitionOffset, signal: AbortSignal): Promise<Fetched> {
    checkOffset(from)
    signal.throwIfAborted()
    const id = partitionId(from)
    if (this.#waiting.get(id)?.signal.aborted === false) throw alreadyFetching(from)
    // One signal may serve hundreds of partitions.
    setMaxListeners(0, signal)
    const call = { wakeup: new Wakeup(), signal }
    const wake = (): void => call.wakeup.wake()
    this.#waiting.set(id, call)
    this.#topics.on('data', wake)
    try {
      for (;;) {
        // Lets timers and I/O run, however much there is to read.
        await setImmediate()
        signal.throwIfAborted()
        const fetched = this.#read(from)
        if (fetched.nextOffset > from.offset) return fetched
        await call.wakeup.wait(KEEP_ALIVE_MS, signal)
      }
    } finally {
      this.#topics.off('data', wake)
      if (this.#waiting.get(id) === call) this.#waiting.delete(id)
    }
  }

  async close(): Promise<void> {
    this.#closed = true
    for (const { wakeup } of this.#waiting.values()) wakeup.wake()
  }

  #read(from: PartitionOffset): Fetched {
    if (this.#closed) throw stopped('fetcher')
    const log = this.#topics.find(from.topic)?.logs[from.partition]
    if (!log) throw partitionNotFound(from)
    if (from.offset > log.end) throw offsetOutOfRange(from)
    const fetched = log.read(from.offset, this.#options)
    return { ...fetched, messages: fetched.messages.map((message) => ({ ...message, ...copyContents(message) })) }
  }
}
