import { Semaphore } from '../../async/semaphore.js'
import { isDeimosError, toError } from '../../errors.js'
import type { Progress } from '../../executor/progress.js'
import type { Generation } from '../../kafka/group.js'
import type { TopicPartition } from '../../kafka/messages.js'
import type { Runtime } from '../../runtime.js'

/** A group's place in one partition. */
export interface Cursor {
  readonly at: TopicPartition
  /** Everything before it is handled. */
  offset: number
  /** What needs no commit. */
  stored: number | undefined
}

export interface CommitterOptions {
  groupId: string
  /** Names the commits in health reports. */
  unit: string
  everyMs: number
  everyMessages?: number | undefined
}

/** Stores cursors for one generation: by interval, by count, when asked, and at its end. */
export class Committer {
  readonly #runtime: Runtime
  readonly #generation: Generation
  readonly #cursors: readonly Cursor[]
  readonly #progress: Progress
  readonly #options: CommitterOptions
  readonly #turns = new Semaphore(1)
  readonly #timer: NodeJS.Timeout
  #flushes = 0
  #counted = 0

  constructor(
    runtime: Runtime,
    generation: Generation,
    cursors: readonly Cursor[],
    progress: Progress,
    options: CommitterOptions,
  ) {
    this.#runtime = runtime
    this.#generation = generation
    this.#cursors = cursors
    this.#progress = progress
    this.#options = options
    this.#timer = setInterval(() => this.#flushes === 0 && this.flush(), options.everyMs)
  }

  /** Gives a promise when these messages make a commit due. */
  count(messages: number): Promise<void> | undefined {
    this.#counted += messages
    if (this.#counted < (this.#options.everyMessages ?? Number.POSITIVE_INFINITY)) return undefined
    this.#counted = 0
    return this.flush()
  }

  commit(): Promise<void> {
    return this.#turns.run(async () => {
      const moved = this.#cursors.filter(({ offset, stored }) => offset !== stored)
      if (moved.length === 0) return
      const offsets = moved.map(({ at, offset }) => ({ ...at, offset }))
      // A commit that fails may still have been stored.
      for (const cursor of moved) cursor.stored = undefined
      await this.#generation.commit(offsets)
      for (const [index, cursor] of moved.entries()) cursor.stored = offsets[index]?.offset
      this.#runtime.instruments.emit('consumer.committed', { groupId: this.#options.groupId, offsets })
    })
  }

  /** Reports a failure in place of throwing it. The next commit carries the same offsets. */
  async flush(): Promise<void> {
    const { groupId, unit } = this.#options
    this.#flushes++
    try {
      await this.commit()
      this.#progress.advanced(unit)
    } catch (err) {
      if (!isDeimosError(err, 'GROUP_REBALANCED')) this.#progress.failed(unit, toError(err))
      this.#runtime.logger.warn({ groupId, err }, 'Could not commit offsets, so some messages may be handled again')
    } finally {
      this.#flushes--
    }
  }

  async close(): Promise<void> {
    clearInterval(this.#timer)
    if (!this.#generation.lost) await this.flush()
    this.#progress.advanced(this.#options.unit)
  }
}
