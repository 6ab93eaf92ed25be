import type { FetchedMessage } from '../../kafka/messages.js'
import type { PartitionContext } from './partition-context.js'
import { settle } from './settle.js'

/** For each key that may run, how far reading goes past the oldest unfinished message. */
const WINDOW_PER_KEY = 32
const WINDOW_BYTES = 32 * 2 ** 20

interface Entry {
  raw: FetchedMessage
  key: string | null
  isDone: boolean
  /** The next message of the same key. */
  successor: Entry | undefined
}

/** Handles different keys of a partition at once, each in order. The offset passes only what is finished. */
export class KeyScheduler {
  readonly #context: PartitionContext
  readonly #limit: number
  /** From the oldest unfinished message on. */
  readonly #window: Entry[] = []
  /** The newest unfinished message of each key. Messages without a key count as one key. */
  readonly #newest = new Map<string | null, Entry>()
  /** Those whose turn it is, by offset: the oldest first keeps the committed offset close behind. */
  readonly #ready: Entry[] = []
  #bytes = 0
  #running = 0

  constructor(context: PartitionContext) {
    this.#context = context
    this.#limit = context.consumer.settings.keyConcurrency
  }

  async run(): Promise<void> {
    const { feed, news, halt } = this.#context
    while (!halt.aborted) {
      this.#admit()
      if (this.#window.length === 0) this.#context.settled(feed.position, 0)
      while (this.#running < this.#limit && this.#ready.length > 0) void this.#handle(this.#ready.shift() as Entry)
      await news.wait(Number.POSITIVE_INFINITY, halt)
    }
    while (this.#running > 0) await news.wait(Number.POSITIVE_INFINITY)
  }

  #admit(): void {
    const { feed } = this.#context
    while (feed.size > 0 && this.#window.length < this.#limit * WINDOW_PER_KEY && this.#bytes < WINDOW_BYTES) {
      const raw = feed.take(1)[0] as FetchedMessage
      const entry: Entry = { raw, key: raw.key?.toString('latin1') ?? null, isDone: false, successor: undefined }
      const before = this.#newest.get(entry.key)
      if (before) before.successor = entry
      else this.#ready.push(entry)
      this.#newest.set(entry.key, entry)
      this.#window.push(entry)
      this.#bytes += raw.value?.length ?? 0
    }
  }

  async #handle(entry: Entry): Promise<void> {
    const context = this.#context
    this.#running++
    if (await settle(context, { from: context.at, replayed: false, raws: [entry.raw] }).catch(context.fail)) {
      await this.#finish(entry)
    }
    this.#running--
    context.news.wake()
  }

  #finish(entry: Entry): Promise<void> | undefined {
    const { successor } = entry
    entry.isDone = true
    if (successor) {
      const place = this.#ready.findIndex(({ raw }) => raw.offset > successor.raw.offset)
      this.#ready.splice(place === -1 ? this.#ready.length : place, 0, successor)
    } else this.#newest.delete(entry.key)
    const unfinished = this.#window.findIndex(({ isDone }) => !isDone)
    const passed = this.#window.splice(0, unfinished === -1 ? this.#window.length : unfinished)
    const last = passed.at(-1)
    if (!last) return undefined
    for (const { raw } of passed) this.#bytes -= raw.value?.length ?? 0
    const committing = this.#context.settled(last.raw.offset + 1, passed.length)
    if (this.#running > 1) this.#context.progress.working(this.#context.unit)
    return committing
  }
}
