import { isDeimosError } from '../../errors.js'
import type { Progress } from '../../executor/progress.js'
import type { Generation } from '../../kafka/group.js'
import type { TopicPartition } from '../../kafka/messages.js'
import type { Sender } from '../../kafka/sender.js'
import { labelOf } from '../group/claim.js'
import { Committer, type Cursor } from '../group/committer.js'
import { BufferBudget } from '../group/feed-buffer.js'
import { warnOfMissingTopics } from '../group/missing-topics.js'
import type { FeedSource } from '../group/partition-feed.js'
import { StartPositions } from '../group/start-positions.js'
import { within } from '../group/within.js'
import type { TopicConsumer } from '../topic-consumer.js'
import { PartitionRun } from './partition-run.js'
import { Slots } from './slots.js'

export interface Turn {
  generation: Generation
  /** The group's offsets, by label. */
  committed: Map<string, number>
  ended: AbortSignal
  sender(): Sender
  fail(error: unknown): false
}

/** What a consumer does with its partitions of one generation. */
export interface Share {
  /** Resolves once no call runs, which is after the turn has ended. */
  run(): Promise<unknown>
  flush(): Promise<void>
  /** Runs the last hook, and makes the last commit. */
  release(): Promise<void>
}

/** A consumer inside a worker. It outlasts rebalances and restarts. */
export class RunningConsumer {
  readonly consumer: TopicConsumer
  readonly #positions: StartPositions
  /** By partition. A call that hangs outlasts its turn, and a later turn must not pass it. */
  readonly #runs = new Map<string, Promise<void>>()
  /** Where each partition stood when its last turn ended. */
  readonly #leftAt = new Map<string, number>()
  #held = new Set<string>()
  #source: FeedSource | undefined

  constructor(consumer: TopicConsumer) {
    this.consumer = consumer
    this.#positions = new StartPositions(consumer.settings.startFrom, consumer.subscription)
  }

  async open(progress: Progress): Promise<void> {
    const { runtime, settings, extension, handler, name, groupId } = this.consumer
    const { fetch, batch, isolation } = settings
    await this.#positions.prepare(runtime.kafka.admin)
    await extension.start?.()
    await handler.start?.()
    const fetcher = runtime.kafka.fetcher({ ...fetch, isolation })
    const budget = new BufferBudget(fetch.maxBufferedBytes)
    const aheadBytes = batch.maxWaitMs > 0 ? batch.maxBytes : fetch.maxBytesPerPartition
    this.#source = { runtime, fetcher, progress, consumer: name, groupId, budget, aheadBytes }
  }

  async close(): Promise<void> {
    const source = this.#source
    if (!source) return
    this.#source = undefined
    await source.fetcher.close()
    await this.#reporting('stop', () => this.consumer.handler.stop?.())
  }

  idle(): Promise<unknown> {
    return Promise.all(this.#runs.values())
  }

  async claim(partitions: TopicPartition[], { generation, committed, ...turn }: Turn): Promise<Share> {
    const { consumer } = this
    const { runtime, settings, groupId } = consumer
    const source = this.#source as FeedSource
    const cursors = await this.#positions.cursors(runtime.kafka.admin, partitions, committed)
    this.#keepClocks(cursors, source.progress)
    void warnOfMissingTopics(runtime, { consumer: consumer.name, groupId }, consumer.subscription, partitions)
    const options = { ...settings.commit, groupId, unit: `commits of ${consumer.name}` }
    const committer = new Committer(runtime, generation, cursors, source.progress, options)
    const slots = new Slots(settings.concurrency * settings.keyConcurrency)
    const runs = cursors.map((cursor) => new PartitionRun({ ...turn, consumer, source, committer, slots }, cursor))
    const claims = runs.filter(({ isReplay }) => !isReplay)
    const tell = async (hook: 'onAssigned' | 'onRevoked'): Promise<void> => {
      const unit = `${hook} of ${consumer.name}`
      source.progress.working(unit)
      try {
        if (claims.length > 0) await settings[hook]?.(claims.map(({ cursor }) => ({ ...cursor.at })))
      } finally {
        source.progress.advanced(unit)
      }
    }
    const letGo = async (): Promise<void> => {
      consumer.holding = undefined
      await committer.close()
    }
    consumer.holding = { claims, commit: () => committer.commit() }
    try {
      await committer.flush()
      await tell('onAssigned')
    } catch (error) {
      await letGo()
      throw error
    }
    return {
      run: () => Promise.all(runs.map((run) => this.#run(run, turn.ended, source.progress))),
      flush: () => committer.flush(),
      release: () => this.#reporting('onRevoked', () => tell('onRevoked')).then(letGo),
    }
  }

  /** A partition that comes back where it stood is as stuck as it was: a rebalance is not progress. */
  #keepClocks(cursors: Cursor[], progress: Progress): void {
    const now = new Map(cursors.map(({ at, offset }) => [labelOf(at), offset]))
    this.#held = new Set(now.keys())
    for (const [label, offset] of this.#leftAt) {
      if (now.get(label) === offset) continue
      progress.advanced(label)
      this.#leftAt.delete(label)
    }
  }

  async #run(run: PartitionRun, ended: AbortSignal, progress: Progress): Promise<void> {
    const label = labelOf(run.cursor.at)
    const earlier = this.#runs.get(label)
    if (earlier && !(await within(earlier, Number.POSITIVE_INFINITY, ended))) return
    const running = run.run().finally(() => {
      this.#runs.delete(label)
      if (this.#held.has(label) && !isDeimosError(ended.reason, 'STOPPED')) this.#leftAt.set(label, run.cursor.offset)
      else progress.advanced(label)
    })
    this.#runs.set(label, running)
    await running
  }

  async #reporting(hook: string, call: () => unknown): Promise<void> {
    try {
      await call()
    } catch (err) {
      this.consumer.runtime.logger.error({ consumer: this.consumer.name, err }, `The ${hook} hook failed`)
    }
  }
}
