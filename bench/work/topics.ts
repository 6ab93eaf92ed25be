import type { Message } from 'kafkajs'
import type { Site } from '../harness/site.js'
import { connectProducer, withAdmin } from './kafkajs.js'

const PARTITIONS = 6
const TOPICS_PER_ADMIN = 10
const SEND_MESSAGES = 1000

/** Their messages carry the time at which the broker took them, which times every contender alike. */
export async function createTopics(site: Site, count: number, partitions = PARTITIONS): Promise<[string, ...string[]]> {
  const { brokers } = site.servers
  const first = site.uniqueName()
  const names: [string, ...string[]] = [first, ...Array.from({ length: count - 1 }, (_, at) => `${first}_${at}`)]
  const configEntries = [{ name: 'message.timestamp.type', value: 'LogAppendTime' }]
  const topics = names.map((topic) => ({ topic, numPartitions: partitions, configEntries }))
  await withAdmin(brokers, (admin) => admin.createTopics({ topics, waitForLeaders: false, timeout: 30_000 }))
  site.defer(() => withAdmin(brokers, (admin) => admin.deleteTopics({ topics: names, timeout: 30_000 })))
  await site.until('new topics to open', () => endOffsets(site, names).then(Boolean, () => false))
  return names
}

/** By `topic/partition`. */
export async function endOffsets(site: Site, topics: readonly string[]): Promise<Map<string, number>> {
  const ends = new Map<string, number>()
  // For each new topic, a kafkajs admin reloads the metadata of all that it has seen.
  for (let from = 0; from < topics.length; from += TOPICS_PER_ADMIN) {
    await withAdmin(site.servers.brokers, async (admin) => {
      for (const topic of topics.slice(from, from + TOPICS_PER_ADMIN)) {
        for (const { partition, high } of await admin.fetchTopicOffsets(topic)) {
          ends.set(`${topic}/${partition}`, Number(high))
        }
      }
    })
  }
  return ends
}

/** A new topic that holds the messages of the numbers below a count. */
export async function filledTopic(
  site: Site,
  { count, partitions }: { count: number; partitions?: number },
  messageOf: (number: number) => Message,
): Promise<string> {
  const [topic] = await createTopics(site, 1, partitions)
  const producer = await connectProducer(site.servers.brokers)
  try {
    for (let from = 0; from < count; from += SEND_MESSAGES) {
      const length = Math.min(SEND_MESSAGES, count - from)
      await producer.send({ topic, messages: Array.from({ length }, (_, at) => messageOf(from + at)) })
    }
  } finally {
    await producer.disconnect()
  }
  return topic
}
