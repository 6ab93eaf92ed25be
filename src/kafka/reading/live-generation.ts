import { setMaxListeners } from 'node:events'
import { Semaphore } from '../../async/semaphore.js'
import { sleep } from '../../async/sleep.js'
import { unlessAborted } from '../../async/unless-aborted.js'
import { isDeimosError } from '../../errors.js'
import type { Logger } from '../../logging/logger.js'
import { checkOffset, groupRebalanced } from '../failures.js'
import type { Generation, GroupOptions } from '../group.js'
import type { PartitionOffset, TopicPartition } from '../messages.js'
import { CODES } from './broker-codes.js'
import type { Coordinator, Seat } from './coordinator.js'
import { retryBriefly } from './retry.js'

const HEARTBEAT_RETRY_MS = 250

export interface GenerationContext {
  options: GroupOptions
  logger: Logger
  /** For joins and commits. */
  requests: Coordinator
  /** Has its own connection, which nothing slow ever uses. */
  heartbeats: Coordinator
}

/** Keeps a member's seat with heartbeats, until the seat is lost or given up. */
export class LiveGeneration implements Generation {
  readonly partitions: TopicPartition[]
  readonly signal: AbortSignal
  readonly #context: GenerationContext
  readonly #seat: Seat
  readonly #ended = new AbortController()
  readonly #lost = new AbortController()
  /** One at a time, so that a retried commit cannot overwrite a later one. */
  readonly #commits = new Semaphore(1)
  readonly #session: NodeJS.Timeout
  #trouble: unknown

  constructor(context: GenerationContext, seat: Seat, partitions: TopicPartition[]) {
    this.#context = context
    this.#seat = seat
    this.partitions = partitions
    this.signal = this.#ended.signal
    setMaxListeners(0, this.signal, this.#lost.signal)
    this.#session = setTimeout(() => this.#expire(this.#trouble), context.options.sessionTimeoutMs)
    void this.#keepBeating()
  }

  get lost(): boolean {
    return this.#lost.signal.aborted
  }

  async commit(offsets: readonly PartitionOffset[]): Promise<void> {
    offsets.forEach(checkOffset)
    const { requests } = this.#context
    const { signal } = this.#lost
    const send = async (): Promise<void> => {
      if (offsets.length > 0) await unlessAborted(requests.commit(this.#seat, offsets), signal)
    }
    try {
      await this.#commits.run(() => retryBriefly(signal, send))
    } catch (error) {
      if (!this.lost && !isDeimosError(error, 'GROUP_REBALANCED')) throw error
      const rebalanced = groupRebalanced(requests.groupId, error)
      this.close(rebalanced)
      throw rebalanced
    }
  }

  /** Asks for the partitions back. Commits and heartbeats go on. */
  end(): void {
    this.#ended.abort(groupRebalanced(this.#context.options.groupId))
  }

  close(reason: unknown): void {
    clearTimeout(this.#session)
    this.#lost.abort(reason)
    this.#ended.abort(reason)
  }

  async #keepBeating(): Promise<void> {
    const { heartbeatEveryMs } = this.#context.options
    for (;;) {
      await sleep(this.#trouble ? Math.min(heartbeatEveryMs, HEARTBEAT_RETRY_MS) : heartbeatEveryMs, this.#lost.signal)
      if (this.lost) return
      try {
        await this.#beat()
        this.#trouble = undefined
      } catch (error) {
        if (isDeimosError(error, 'KAFKA_UNAVAILABLE')) this.#trouble = error
        else this.#expire(error)
      }
    }
  }

  #beat(): Promise<void> {
    const { heartbeats } = this.#context
    return heartbeats.call(async (line, check) => {
      const { errorCode } = await line.ask('Heartbeat', { groupId: heartbeats.groupId, ...this.#seat })
      if (errorCode === CODES.rebalancing) this.end()
      else check(errorCode, 'keep this member in')
      if (!this.lost) this.#session.refresh()
    })
  }

  #expire(err: unknown): void {
    if (this.lost) return
    const { options, logger } = this.#context
    this.close(groupRebalanced(options.groupId, err))
    logger.warn({ groupId: options.groupId, err }, 'Lost the session with the consumer group')
  }
}
