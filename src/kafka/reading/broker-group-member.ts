import { sleep } from '../../async/sleep.js'
import { unlessAborted } from '../../async/unless-aborted.js'
import { isDeimosError } from '../../errors.js'
import { groupRebalanced, stopped, strategyMismatch } from '../failures.js'
import type { Generation, GroupMember, GroupOptions } from '../group.js'
import type { TopicPartition } from '../messages.js'
import type { Apis } from './apis.js'
import { assignPartitions, namedStrategy, userDataOf } from './assignment.js'
import { CODES } from './broker-codes.js'
import { decodeAssignment, decodeSubscription, encodeAssignment, encodeSubscription } from './consumer-protocol.js'
import { Coordinator } from './coordinator.js'
import type { Directory } from './directory.js'
import { Lines } from './line.js'
import { type GenerationContext, LiveGeneration } from './live-generation.js'
import { retryHeld } from './retry.js'
import { TopicWatch } from './topic-watch.js'

/** A coordinator that takes longer finds out when the session runs out. */
const LEAVE_TIMEOUT_MS = 2000
const REJOIN_PAUSE_MS = 10

export class BrokerGroupMember implements GroupMember {
  readonly #directory: Directory
  readonly #context: GenerationContext
  readonly #left = new AbortController()
  readonly #closed = new AbortController()
  #memberId = ''
  #generation: LiveGeneration | undefined
  #joining: Promise<Generation> | undefined
  #leaving: Promise<void> | undefined

  constructor(directory: Directory, options: GroupOptions) {
    this.#directory = directory
    const { context } = directory
    const coordinator = (): Coordinator =>
      new Coordinator(options.groupId, directory, new Lines(context, this.#closed.signal))
    this.#context = { options, logger: context.logger, requests: coordinator(), heartbeats: coordinator() }
  }

  join(): Promise<Generation> {
    this.#joining ??= unlessAborted(this.#join(), this.#left.signal).finally(() => {
      this.#joining = undefined
    })
    return this.#joining
  }

  leave(): Promise<void> {
    this.#left.abort(stopped('group member'))
    this.#generation?.close(this.#left.signal.reason)
    this.#leaving ??= this.#resign().finally(() => this.#closed.abort(this.#left.signal.reason))
    return this.#leaving
  }

  async #join(): Promise<Generation> {
    this.#generation?.close(groupRebalanced(this.#context.options.groupId))
    for (;;) {
      try {
        return await retryHeld(this.#left.signal, (alive) => this.#joinRound(alive))
      } catch (error) {
        if (isDeimosError(error, 'GROUP_REBALANCED')) {
          await sleep(REJOIN_PAUSE_MS, this.#left.signal)
          continue
        }
        // The others would otherwise wait for this member, or leave partitions to it.
        if (!isDeimosError(error, 'KAFKA_UNAVAILABLE', 'STOPPED')) await this.#resign()
        throw error
      }
    }
  }

  async #joinRound(alive: () => void): Promise<Generation> {
    const { options, requests } = this.#context
    const watch = new TopicWatch(this.#directory, options)
    const topics = await watch.subscribe()
    const joined = await this.#enter(topics)
    alive()
    const { memberId, generationId } = joined
    const groupAssignment = joined.leaderId === memberId ? await this.#assign(joined, watch) : []
    const given = await requests.call(async (line, check) => {
      const args = { groupId: options.groupId, memberId, generationId, groupAssignment }
      const reply = await line.ask('SyncGroup', args, options.rebalanceTimeoutMs)
      check(reply.errorCode, 'share out the partitions of')
      return decodeAssignment(reply.memberAssignment)
    })
    this.#left.signal.throwIfAborted()
    const seat = { memberId, groupGenerationId: generationId }
    const generation = new LiveGeneration(this.#context, seat, this.#onlySubscribed(given, topics))
    this.#generation = generation
    void watch.untilChange(generation.signal).then(() => generation.end())
    return generation
  }

  #enter(topics: string[]): Promise<Apis['JoinGroup']['reply']> {
    const { groupId, sessionTimeoutMs, rebalanceTimeoutMs, strategy: choice } = this.#context.options
    const { names, strategy } = namedStrategy(choice)
    const metadata = encodeSubscription(topics, userDataOf(strategy))
    const args = {
      groupId,
      sessionTimeout: sessionTimeoutMs,
      rebalanceTimeout: rebalanceTimeoutMs,
      protocolType: 'consumer' as const,
      groupProtocols: names.map((name) => ({ name, metadata })),
    }
    return this.#context.requests.call(async (line, check) => {
      const ask = (): Promise<Apis['JoinGroup']['reply']> => {
        this.#left.signal.throwIfAborted()
        return line.ask('JoinGroup', { ...args, memberId: this.#memberId }, rebalanceTimeoutMs)
      }
      let reply = await ask()
      if (reply.errorCode === CODES.memberIdRequired) {
        this.#memberId = reply.memberId
        reply = await ask()
      }
      if (reply.errorCode === CODES.unknownMember) this.#memberId = ''
      if (reply.errorCode === CODES.inconsistentProtocol) throw strategyMismatch(groupId, strategy.name)
      check(reply.errorCode, 'let this member join')
      this.#memberId = reply.memberId
      return reply
    })
  }

  async #assign(
    joined: Apis['JoinGroup']['reply'],
    watch: TopicWatch,
  ): Promise<Apis['SyncGroup']['args']['groupAssignment']> {
    const members = joined.members.map(({ memberId, memberMetadata }) => ({
      memberId,
      ...decodeSubscription(memberMetadata),
    }))
    const topics = await watch.lead(members.flatMap((member) => member.topics))
    const shares = await assignPartitions(namedStrategy(this.#context.options.strategy).strategy, members, topics)
    return [...shares].map(([memberId, partitions]) => ({ memberId, memberAssignment: encodeAssignment(partitions) }))
  }

  /** A kafkajs leader shares out its own topics, whatever the others subscribe to. */
  #onlySubscribed(given: TopicPartition[], topics: string[]): TopicPartition[] {
    const subscribed = new Set(topics)
    const strays = given.filter(({ topic }) => !subscribed.has(topic))
    if (strays.length > 0) {
      const fields = { groupId: this.#context.options.groupId, partitions: strays }
      const message = 'Nobody reads these partitions, as the group gave them to a member without their topic'
      this.#context.logger.warn(fields, message)
    }
    return given.filter(({ topic }) => subscribed.has(topic))
  }

  /** Goes by the heartbeats' connection, since a join may be waiting on the other. */
  async #resign(): Promise<void> {
    const { options, logger, heartbeats } = this.#context
    const seat = { groupId: options.groupId, memberId: this.#memberId }
    if (seat.memberId === '') return
    this.#memberId = ''
    const send = (): Promise<void> =>
      heartbeats.call(async (line, check) =>
        check((await line.ask('LeaveGroup', seat)).errorCode, 'let this member leave'),
      )
    try {
      // The second attempt finds a coordinator that has moved.
      await unlessAborted(send().catch(send), AbortSignal.timeout(LEAVE_TIMEOUT_MS))
    } catch (err) {
      logger.debug({ groupId: options.groupId, err }, 'Could not tell the consumer group that this member has left')
    }
  }
}
