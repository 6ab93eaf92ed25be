import { onAbort, unlessAborted } from '../../async/unless-aborted.js'
import { type Address, formatAddress } from '../connection-settings.js'
import { alreadyFetching, checkOffset, offsetOutOfRange, partitionNotFound, stopped } from '../failures.js'
import type { Fetched, Fetcher, FetcherOptions } from '../fetcher.js'
import type { PartitionOffset } from '../messages.js'
import { partitionId } from '../partitions.js'
import { brokerFailure, CODES } from './broker-codes.js'
import type { Directory, Layout } from './directory.js'
import type { PartitionReply } from './fetch-request.js'
import { LeaderPolls } from './leader-polls.js'
import { readBatches } from './record-batches.js'
import { retryHeld } from './retry.js'

/** A call unpacks this many times `maxBytesPerPartition`, and leaves further batches to the next. */
const MAX_EXPANSION = 16

export class BrokerFetcher implements Fetcher {
  readonly #directory: Directory
  readonly #options: FetcherOptions
  readonly #closed = new AbortController()
  readonly #calls = new Map<string, AbortController>()
  readonly #layouts = new Map<string, Promise<Layout>>()
  readonly #polls = new Map<string, LeaderPolls>()

  constructor(directory: Directory, options: FetcherOptions) {
    this.#directory = directory
    this.#options = options
  }

  async fetch({ topic, partition, offset }: PartitionOffset, signal: AbortSignal): Promise<Fetched> {
    const from = { topic, partition, offset }
    checkOffset(from)
    signal.throwIfAborted()
    this.#closed.signal.throwIfAborted()
    const id = partitionId(from)
    if (this.#calls.get(id)?.signal.aborted === false) throw alreadyFetching(from)
    const call = new AbortController()
    const forget = onAbort(signal, () => call.abort(signal.reason))
    this.#calls.set(id, call)
    try {
      return await unlessAborted(this.#read(from, call.signal), call.signal)
    } finally {
      forget()
      if (this.#calls.get(id) === call) this.#calls.delete(id)
    }
  }

  async close(): Promise<void> {
    this.#closed.abort(stopped('fetcher'))
    for (const call of this.#calls.values()) call.abort(this.#closed.signal.reason)
  }

  async #read(from: PartitionOffset, signal: AbortSignal): Promise<Fetched> {
    for (;;) {
      const reply = await retryHeld(signal, (alive) => this.#askLeader(from, signal, alive))
      const read = await readBatches(from, reply, this.#options.maxBytesPerPartition * MAX_EXPANSION)
      if (read.nextOffset > from.offset) return { ...read, endOffset: Math.max(reply.endOffset, read.nextOffset) }
    }
  }

  async #askLeader(from: PartitionOffset, signal: AbortSignal, alive: () => void): Promise<PartitionReply> {
    const cached = this.#layouts.get(from.topic)
    const layout = cached ?? this.#directory.layout([from.topic])
    this.#layouts.set(from.topic, layout)
    const doing = `fetch ${partitionId(from)}`
    try {
      const { source, topics } = await layout
      const leaders = topics[0]?.leaders ?? []
      const leader = leaders[from.partition]
      if (leader) {
        const reply = await this.#pollsOf(leader).next(from, signal, alive)
        if (reply.errorCode === 0) return reply
        if (reply.errorCode === CODES.offsetOutOfRange) throw offsetOutOfRange(from)
        // Only a fresh layout can tell a missing partition from one that has moved.
        const code = reply.errorCode === CODES.unknownTopic ? CODES.notLeader : reply.errorCode
        throw brokerFailure(code, doing, formatAddress(leader))
      }
      if (from.partition < leaders.length) throw brokerFailure(CODES.leaderNotAvailable, doing, source)
      if (!cached) throw partitionNotFound(from)
    } catch (error) {
      if (!signal.aborted) this.#forget(from.topic, layout)
      else layout.catch(() => this.#forget(from.topic, layout))
      throw error
    }
    // The partition may be newer than the cached layout.
    this.#forget(from.topic, layout)
    return await this.#askLeader(from, signal, alive)
  }

  #forget(topic: string, layout: Promise<Layout>): void {
    if (this.#layouts.get(topic) === layout) this.#layouts.delete(topic)
  }

  #pollsOf(leader: Address): LeaderPolls {
    const name = formatAddress(leader)
    const { context } = this.#directory
    const polls = this.#polls.get(name) ?? new LeaderPolls(leader, context, this.#options, this.#closed.signal)
    this.#polls.set(name, polls)
    return polls
  }
}
