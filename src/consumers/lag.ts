import type { Admin } from '../kafka/admin.js'
import { byLabel, labelOf, offsetsAt } from './group/claim.js'
import { ownerOf } from './owner.js'
import type { ReadingSettings } from './reading-options.js'
import type { TopicConsumer } from './topic-consumer.js'
import { spansOf } from './topic-scan.js'

export interface PartitionLag {
  consumer: string
  groupId: string
  topic: string
  partition: number
  /** The group's committed offset; `null` while it has none. */
  offset: number | null
  endOffset: number
  lag: number
}

type Viewpoint = { name: string; settings: Pick<ReadingSettings, 'startFrom' | 'isolation'> }

const UNDECLARED: Viewpoint = { name: '', settings: { startFrom: 'beginning', isolation: 'read_committed' } }

/**
 * Asks only the broker, so it works with no member running. A topic that does not exist has no rows.
 * For a group with no declared consumer, the topics are those that it has offsets on.
 */
export async function lagOf(admin: Admin, groupId: string, group: readonly TopicConsumer[]): Promise<PartitionLag[]> {
  const offsets = await admin.groupOffsets(groupId)
  const committed = byLabel(offsets)
  const ofTopic = async ({ name, settings }: Viewpoint, topic: string): Promise<PartitionLag[]> => {
    const { startFrom, isolation } = settings
    const spans = await spansOf(admin, topic, isolation === 'read_committed' ? 'end' : 'end-uncommitted')
    const byTime = startFrom instanceof Date ? await offsetsAt(admin, [{ topic }], startFrom.getTime()) : undefined
    return spans.map((span) => {
      const { partition, first, end } = span
      const offset = committed.get(labelOf(span)) ?? null
      const from = offset ?? (startFrom === 'end' ? end : (byTime?.get(labelOf(span)) ?? first))
      const lag = Math.max(0, end - Math.max(from, first))
      return { consumer: name, groupId, topic, partition, offset, endOffset: end, lag }
    })
  }
  const ofConsumer = async (consumer: TopicConsumer): Promise<PartitionLag[]> => {
    const topics = (await consumer.subscription.existing(admin)).filter((topic) => ownerOf(topic, group) === consumer)
    return (await Promise.all(topics.map((topic) => ofTopic(consumer, topic)))).flat()
  }
  if (group.length > 0) return (await Promise.all(group.map(ofConsumer))).flat()
  const topics = await admin.describeTopics([...new Set(offsets.map(({ topic }) => topic))])
  return (await Promise.all(topics.map(({ topic }) => ofTopic(UNDECLARED, topic)))).flat()
}
