import { randomUUID } from 'node:crypto'
import kafkajs, { type Admin, type KafkaMessage } from 'kafkajs'

const READ_TIMEOUT_MS = 60_000

export interface TopicMessage {
  topic: string
  partition: number
  offset: number
  key: string
  /** Null for a poller's tombstone. */
  token: string | null
}

export function plainKafka(brokers: string[]): kafkajs.Kafka {
  return new kafkajs.Kafka({ brokers, logLevel: kafkajs.logLevel.NOTHING, connectionTimeout: 10_000 })
}

export async function withAdmin<T>(brokers: string[], work: (admin: Admin) => Promise<T>): Promise<T> {
  const admin = plainKafka(brokers).admin()
  try {
    await admin.connect()
    return await work(admin)
  } finally {
    await admin.disconnect()
  }
}

/** All that a `read_committed` consumer can read now, in order within each partition. */
export async function readTopics(brokers: string[], topics: string[]): Promise<TopicMessage[]> {
  const ends = new Map<string, number>()
  await withAdmin(brokers, async (admin) => {
    for (const topic of topics) {
      for (const { partition, high } of await admin.fetchTopicOffsets(topic)) {
        if (Number(high) > 0) ends.set(`${topic}/${partition}`, Number(high))
      }
    }
  })
  if (ends.size === 0) return []

  // By place, so that a fetch which kafkajs repeats is not taken for a duplicate.
  const messages = new Map<string, TopicMessage>()
  const consumer = plainKafka(brokers).consumer({
    groupId: `checker-${randomUUID()}`,
    maxWaitTimeInMs: 100,
    retry: { restartOnFailure: async () => false },
  })
  let timer: NodeJS.Timeout | undefined
  try {
    await consumer.connect()
    await consumer.subscribe({ topics, fromBeginning: true })
    await new Promise<void>((resolve, reject) => {
      timer = setTimeout(() => reject(new Error(`Did not reach the end of ${[...ends.keys()]}`)), READ_TIMEOUT_MS)
      consumer.on(consumer.events.CRASH, ({ payload }) => reject(payload.error))
      // This event also comes for a batch that holds only transaction markers.
      consumer.on(consumer.events.END_BATCH_PROCESS, ({ payload: { topic, partition, lastOffset } }) => {
        if (Number(lastOffset) + 1 >= (ends.get(`${topic}/${partition}`) ?? 0)) ends.delete(`${topic}/${partition}`)
        if (ends.size === 0) resolve()
      })
      const eachBatch: kafkajs.EachBatchHandler = async ({ batch: { topic, partition, messages: batch } }) => {
        for (const each of batch) {
          const message = { topic, partition, offset: Number(each.offset), key: String(each.key), token: tokenOf(each) }
          messages.set(`${topic}/${partition}/${each.offset}`, message)
        }
      }
      consumer.run({ autoCommit: false, eachBatch }).catch(reject)
    })
  } finally {
    clearTimeout(timer)
    await consumer.disconnect()
  }
  return [...messages.values()]
}

function tokenOf({ value, headers }: KafkaMessage): string | null {
  if (value === null) return headers?.token?.toString() ?? null
  try {
    return String(JSON.parse(value.toString()).token)
  } catch {
    return `not JSON: ${value.toString('hex')}`
  }
}
