import type { Consumers } from '../../consumers/consumers.js'
import type { PartitionLag } from '../../consumers/lag.js'
import { sum } from './series.js'

/** One consumer on one topic. */
export interface ConsumerFlow {
  consumer: string
  groupId: string
  topic: string
  /** The processes in its group. */
  members: number
  lag: number
  /** Those with lag, most first. */
  behind: { partition: number; offset: number | null; lag: number; stillForMs: number }[]
}

const MOST_PARTITIONS = 20

/** Reads the groups' lag, and notices a partition that has lag and does not move. */
export class GroupWatch {
  readonly #consumers: Consumers
  #stillSince = new Map<string, number>()

  constructor(consumers: Consumers) {
    this.#consumers = consumers
  }

  async read(): Promise<ConsumerFlow[]> {
    const { all, runtime } = this.#consumers
    const count = async (id: string): Promise<[string, number]> => [
      id,
      (await runtime.kafka.admin.groupMembers(id)).length,
    ]
    const groupIds = [...new Set(all.map(({ groupId }) => groupId))]
    const [rows, counts] = await Promise.all([this.#consumers.lag(), Promise.all(groupIds.map(count))])
    const members = new Map(counts)
    const now = performance.now()
    const lagging = rows.filter(({ lag }) => lag > 0).sort((a, b) => b.lag - a.lag)
    this.#stillSince = new Map(lagging.map(positionOf).map((each) => [each, this.#stillSince.get(each) ?? now]))
    const flows = new Map(rows.map((row) => [`${row.consumer} ${row.topic}`, row]))
    return [...flows.values()].map(({ consumer, groupId, topic }) => {
      const own = lagging.filter((row) => row.consumer === consumer && row.topic === topic)
      const behind = own.map((row) => {
        const { partition, offset, lag } = row
        return { partition, offset, lag, stillForMs: now - (this.#stillSince.get(positionOf(row)) ?? now) }
      })
      const stillest = Math.max(...behind.map(({ stillForMs }) => stillForMs))
      const first = behind.findIndex(({ stillForMs }) => stillForMs === stillest)
      return {
        consumer,
        groupId,
        topic,
        members: members.get(groupId) ?? 0,
        lag: sum(own, ({ lag }) => lag),
        // The one that has stood longest is kept, however small its lag.
        behind: behind.filter((_, index) => index < MOST_PARTITIONS || index === first),
      }
    })
  }
}

function positionOf({ groupId, topic, partition, offset }: PartitionLag): string {
  return `${groupId} ${topic} ${partition} ${offset}`
}
