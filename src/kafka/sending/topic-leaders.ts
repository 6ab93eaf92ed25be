import type { Address } from '../connection-settings.js'
import { Gatherer } from './gatherer.js'
import { BrokerError } from './protocol/broker-errors.js'
import { type Metadata, metadata } from './protocol/requests.js'
import type { Wire } from './wire.js'

/** How soon new partitions are noticed. A new leader is noticed at the first error. */
const MAX_AGE_MS = 60_000
const UNKNOWN_TOPIC = 3
/** A topic or partition that was just created takes a moment to reach every broker's metadata. */
export const METADATA_LAG_RETRIES = 4

/** Each partition's leader, by the partition's number; `undefined` while it has none. */
export type Leaders = readonly (Address | undefined)[]

/** What a client knows of its topics. It asks only about those that it lacks, and about many in one request. */
export class TopicLeaders {
  readonly #known = new Map<string, { leaders: Promise<Leaders>; askedAt: number }>()
  readonly #requests: Gatherer<string, { from: Address; reply: Metadata }>

  constructor(wire: Wire, autoCreate: boolean) {
    this.#requests = new Gatherer(async (topics) => {
      const answer = await wire.askAny(metadata([...new Set(topics)], autoCreate))
      wire.brokers = [...answer.reply.brokers.values()]
      return answer
    })
  }

  of(topic: string): Promise<Leaders> {
    const known = this.#known.get(topic)
    if (known && performance.now() - known.askedAt < MAX_AGE_MS) return known.leaders
    const leaders = this.#ask(topic)
    this.#known.set(topic, { leaders, askedAt: performance.now() })
    leaders.catch(() => this.forget(topic))
    return leaders
  }

  forget(topic: string): void {
    this.#known.delete(topic)
  }

  async #ask(topic: string): Promise<Leaders> {
    const { from, reply } = await this.#requests.add(topic)
    const { code = 0, partitions = [] } = reply.topics.find((each) => each.topic === topic) ?? {}
    if (code !== 0 || partitions.length === 0) throw new BrokerError(code || UNKNOWN_TOPIC, from, `find topic ${topic}`)
    const leaders: (Address | undefined)[] = []
    for (const { partition, leader } of partitions) leaders[partition] = reply.brokers.get(leader)
    return leaders
  }
}
