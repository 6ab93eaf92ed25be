import type { Admin } from '../../kafka/admin.js'
import { sum } from './series.js'

export interface TopicFlow {
  topic: string
  partitions: number
  /** Offsets, which transaction markers take too. Null until there are two readings. */
  perSecond: number | null
}

/** A rate over a shorter time is mostly noise. */
const SMOOTHED_MS = 6000

/** How fast topics grow, by the brokers' end offsets, so that it counts the writes of every process. */
export class Throughput {
  readonly #gapMs: number
  #earlier: { at: number; ends: Map<string, number> }[] = []

  constructor(gapMs: number) {
    this.#gapMs = gapMs
  }

  /** Leaves out the topics that do not exist. */
  async read(admin: Admin, topics: readonly string[]): Promise<TopicFlow[]> {
    const existing = topics.length > 0 ? await admin.describeTopics(topics) : []
    const endOf = async (topic: string): Promise<[string, number]> => [
      topic,
      sum(await admin.listOffsets(topic, 'end-uncommitted'), ({ offset }) => offset),
    ]
    const ends = new Map(await Promise.all(existing.map(({ topic }) => endOf(topic))))
    const at = performance.now()
    const kept = this.#earlier.filter(
      (each, index, all) => at - each.at <= (index === all.length - 1 ? this.#gapMs : SMOOTHED_MS),
    )
    this.#earlier = [...kept, { at, ends }]
    return existing.map(({ topic, partitions }) => {
      const before = kept.find((each) => each.ends.has(topic))
      if (!before) return { topic, partitions, perSecond: null }
      // A topic that was deleted and made again starts over.
      const grown = Math.max(0, (ends.get(topic) ?? 0) - (before.ends.get(topic) ?? 0))
      return { topic, partitions, perSecond: (grown * 1000) / (at - before.at) }
    })
  }
}
