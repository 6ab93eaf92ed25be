import { setMaxListeners } from 'node:events'
import { checkOffset, groupRebalanced, partitionNotFound, strategyMismatch } from '../failures.js'
import type { AssignmentMember, Generation, GroupOptions } from '../group.js'
import type { PartitionOffset, TopicPartition } from '../messages.js'
import { inPartitionOrder, partitionId } from '../partitions.js'
import { assignPartitions, namedStrategy, userDataOf } from '../reading/assignment.js'
import { fingerprint, subscribedTopics } from '../reading/subscription.js'
import type { Topics } from './topics.js'

export interface Identity {
  memberId: string
  clientId: string
  options: GroupOptions
}

interface Seat extends Identity {
  userData: Buffer | null
  /** Set while the member waits for the next generation. */
  joining?: { resolve(generation: Generation): void; reject(error: unknown): void }
  /** Set while it holds partitions. */
  turn?: { partitions: TopicPartition[]; ended: AbortController; lost: boolean }
  eviction?: NodeJS.Timeout | undefined
}

/** A group's coordinator. A rebalance ends once each member has joined again, or has run out of time. */
export class MemoryGroup {
  readonly offsets = new Map<string, PartitionOffset>()
  readonly #topics: Topics
  readonly #seats = new Map<string, Seat>()
  #layout = ''
  #round = 0

  constructor(topics: Topics) {
    this.#topics = topics
    topics.on('layout', () => {
      if (fingerprint(topics.describe(this.#members().flatMap((each) => each.topics))) !== this.#layout) {
        this.#rebalance()
      }
    })
  }

  members(): { memberId: string; clientId: string; partitions: TopicPartition[] }[] {
    return [...this.#seats.values()].map(({ memberId, clientId, turn }) => ({
      memberId,
      clientId,
      partitions: turn?.partitions ?? [],
    }))
  }

  async join(identity: Identity): Promise<Generation> {
    const { strategy } = namedStrategy(identity.options.strategy)
    const [other] = this.#seats.values()
    if (other && namedStrategy(other.options.strategy).strategy.name !== strategy.name) {
      throw strategyMismatch(identity.options.groupId, strategy.name)
    }
    const userData = userDataOf(strategy)
    return await new Promise((resolve, reject) => {
      this.#vacate(identity.memberId, groupRebalanced(identity.options.groupId))
      this.#seats.set(identity.memberId, { ...identity, userData, joining: { resolve, reject } })
      this.#rebalance()
    })
  }

  leave(memberId: string, reason: unknown): void {
    this.#vacate(memberId, reason)
    if (this.#seats.delete(memberId)) this.#rebalance()
  }

  store(offsets: readonly PartitionOffset[]): void {
    for (const each of offsets) {
      checkOffset(each)
      if (!this.#topics.find(each.topic)?.logs[each.partition]) throw partitionNotFound(each)
    }
    for (const { topic, partition, offset } of offsets) {
      this.offsets.set(partitionId({ topic, partition }), { topic, partition, offset })
    }
  }

  /** Forgets the offsets, and voids the positions that running members hold. */
  reset(): void {
    this.offsets.clear()
    for (const { turn } of this.#seats.values()) if (turn) turn.lost = true
    this.#rebalance()
  }

  #vacate(memberId: string, reason: unknown): void {
    const seat = this.#seats.get(memberId)
    clearTimeout(seat?.eviction)
    seat?.joining?.reject(reason)
    if (!seat?.turn) return
    seat.turn.lost = true
    seat.turn.ended.abort(reason)
  }

  #rebalance(): void {
    const round = ++this.#round
    for (const seat of [...this.#seats.values()]) {
      if (!seat.turn || seat.eviction) continue
      const reason = groupRebalanced(seat.options.groupId)
      seat.eviction = setTimeout(() => this.leave(seat.memberId, reason), seat.options.rebalanceTimeoutMs)
      seat.turn.ended.abort(reason)
    }
    // Members that start together then share their first generation.
    setImmediate(() => void this.#assign(round))
  }

  async #assign(round: number): Promise<void> {
    const seats = [...this.#seats.values()]
    const [leader] = seats
    if (round !== this.#round || !leader || seats.some(({ joining }) => !joining)) return
    const members = this.#members()
    const topics = this.#topics.describe(members.flatMap((member) => member.topics))
    this.#layout = fingerprint(topics)
    try {
      const shares = await assignPartitions(namedStrategy(leader.options.strategy).strategy, members, topics)
      if (round === this.#round) for (const seat of seats) this.#begin(seat, shares.get(seat.memberId) ?? [])
    } catch (error) {
      if (round === this.#round) this.leave(leader.memberId, error)
    }
  }

  #begin(seat: Seat, partitions: TopicPartition[]): void {
    const turn = { partitions, ended: new AbortController(), lost: false }
    setMaxListeners(0, turn.ended.signal)
    seat.turn = turn
    seat.joining?.resolve({
      partitions: inPartitionOrder(partitions),
      signal: turn.ended.signal,
      get lost() {
        return turn.lost
      },
      commit: async (offsets) => {
        if (turn.lost) throw groupRebalanced(seat.options.groupId)
        this.store(offsets)
      },
    })
    delete seat.joining
  }

  #members(): AssignmentMember[] {
    const existing = this.#topics.names()
    return [...this.#seats.values()].map(({ memberId, options, userData }) => ({
      memberId,
      topics: subscribedTopics(options.topics, existing),
      userData,
    }))
  }
}
