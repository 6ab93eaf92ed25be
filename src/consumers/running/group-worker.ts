import { sleep } from '../../async/sleep.js'
import { isDeimosError } from '../../errors.js'
import type { Worker, WorkerContext } from '../../executor/worker.js'
import type { Generation } from '../../kafka/group.js'
import type { Sender } from '../../kafka/sender.js'
import type { Runtime } from '../../runtime.js'
import { byLabel } from '../group/claim.js'
import { type MembershipSettings, patienceMs, takeTurns } from '../group/membership.js'
import { within } from '../group/within.js'
import { ownerOf } from '../owner.js'
import type { TopicConsumer } from '../topic-consumer.js'
import { RunningConsumer, type Share } from './running-consumer.js'

/** Runs the consumers of one group as one member. */
export class GroupWorker implements Worker {
  readonly name: string
  readonly role = 'consumers'
  readonly consumers: readonly TopicConsumer[]
  readonly #runtime: Runtime
  readonly #membership: MembershipSettings
  readonly #running: RunningConsumer[]
  #sender: Sender | undefined
  #stop: AbortSignal | undefined
  #hasStarted = false

  constructor(runtime: Runtime, membership: MembershipSettings, consumers: readonly TopicConsumer[]) {
    this.name = `consumer:${membership.groupId}:${consumers.map(({ name }) => name).join('+')}`
    this.consumers = consumers
    this.#runtime = runtime
    this.#membership = membership
    this.#running = consumers.map((consumer) => new RunningConsumer(consumer))
  }

  /** Whether it runs, or will restart. */
  get isActive(): boolean {
    return this.#stop?.aborted === false
  }

  async run(context: WorkerContext): Promise<void> {
    const { signal } = context
    const { instruments, kafka } = this.#runtime
    const { groupId } = this.#membership
    const stopping = (): void => instruments.emit('consumer.stopping', { groupId })
    const started = (): void => {
      this.#hasStarted = true
      context.started()
    }
    this.#stop = signal
    signal.addEventListener('abort', stopping)
    try {
      const answer = kafka.admin.describeCluster()
      if (!(await within(answer, Number.POSITIVE_INFINITY, signal))) return
      await answer
      for (const each of this.#running) await each.open(context.progress)
      await this.#consume({ ...context, started })
    } finally {
      signal.removeEventListener('abort', stopping)
      if (!this.#hasStarted) this.#stop = undefined
      await this.#sender?.close()
      this.#sender = undefined
      if (signal.aborted) await Promise.all(this.#running.map((each) => each.idle()))
      await Promise.all(this.#running.map((each) => each.close()))
      if (signal.aborted) instruments.emit('consumer.stopped', { groupId })
    }
  }

  async #consume(context: WorkerContext): Promise<void> {
    const topics = this.consumers.flatMap(({ subscription, replayTopic }) => [
      ...subscription.names,
      ...subscription.patterns,
      ...(replayTopic ? [replayTopic] : []),
    ])
    try {
      await takeTurns(this.#runtime.kafka, { ...this.#membership, topics }, context.signal, (generation, ended) =>
        this.#turn(generation, ended, context),
      )
    } catch (error) {
      // A broker has answered, so a coordinator that is missing at boot is a crash to restart from.
      if (!this.#hasStarted && isDeimosError(error) && error.retriable) context.started()
      throw error
    }
  }

  async #turn(generation: Generation, ended: AbortController, context: WorkerContext): Promise<void> {
    const { kafka, logger, instruments } = this.#runtime
    const { groupId } = this.#membership
    const errors: unknown[] = []
    const fail = (error: unknown): false => {
      errors.push(error)
      ended.abort(error)
      return false
    }
    const sender = (): Sender => (this.#sender ??= kafka.sender())
    const shares: Share[] = []
    try {
      const committed = byLabel(generation.partitions.length > 0 ? await kafka.admin.groupOffsets(groupId) : [])
      for (const each of this.#running) {
        const own = generation.partitions.filter(({ topic }) => ownerOf(topic, this.consumers) === each.consumer)
        shares.push(await each.claim(own, { generation, committed, ended: ended.signal, sender, fail }))
      }
      const partitions = this.consumers.flatMap(
        ({ holding }) => holding?.claims.map(({ cursor }) => ({ ...cursor.at })) ?? [],
      )
      logger.info({ groupId, partitions }, 'Joined the consumer group')
      instruments.emit('consumer.rebalance', { groupId, partitions })
      context.started()
      const idle = Promise.all(shares.map((share) => share.run()))
      await sleep(Number.POSITIVE_INFINITY, ended.signal)
      await this.#drain(idle, shares, context.signal, errors.length > 0)
    } finally {
      await Promise.all(shares.map((share) => share.release()))
    }
    if (errors.length > 0) throw errors[0]
  }

  async #drain(idle: Promise<unknown>, shares: Share[], stop: AbortSignal, hasFailed: boolean): Promise<void> {
    const { logger, settings } = this.#runtime
    if (await within(idle, 0)) return
    // What is finished is stored now, in case a slow call outlasts the process.
    for (const share of shares) void share.flush()
    if (!hasFailed && (await within(idle, patienceMs(this.#membership), stop))) return
    // A stop keeps some of its time for leaving the group.
    if ((hasFailed || stop.aborted) && (await within(idle, settings.stopTimeoutMs * 0.9))) return
    logger.error({ groupId: this.#membership.groupId }, 'Giving up partitions while a handler still runs')
  }
}
