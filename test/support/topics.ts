// Reaches the broker with plain kafkajs, so that tests check the product against code that is not its own.
import kafkajs from 'kafkajs'
import { brokers, unique } from './services.js'
import { until } from './until.js'

export const plainKafka = (at = brokers) => new kafkajs.Kafka({ brokers: at, logLevel: kafkajs.logLevel.NOTHING })

export async function withAdmin(work, at = brokers) {
  const admin = plainKafka(at).admin()
  await admin.connect()
  return await work(admin).finally(() => admin.disconnect())
}

export async function createTopic({ name = unique(), partitions = 3, config = {}, at = brokers } = {}) {
  const configEntries = Object.entries(config).map(([key, value]) => ({ name: key, value: String(value) }))
  await withAdmin(async (admin) => {
    await admin.createTopics({
      waitForLeaders: false,
      topics: [{ topic: name, numPartitions: partitions, configEntries }],
    })
    await endOffsets(admin, name)
  }, at)
  return name
}

/** Retries while the broker is still opening a new topic's partitions. */
async function endOffsets(admin, topic) {
  for (let attempt = 0; ; attempt++) {
    try {
      return await admin.fetchTopicOffsets(topic)
    } catch (error) {
      if (attempt === 200) throw error
      await new Promise((resolve) => setTimeout(resolve, 25))
    }
  }
}

/** Writes kafkajs messages: `{ key, value, headers, partition, timestamp }`. */
export async function writeTopic(topic, messages, at = brokers) {
  const producer = plainKafka(at).producer({ createPartitioner: kafkajs.Partitioners.DefaultPartitioner })
  await producer.connect()
  for (let from = 0; from < messages.length; from += 500) {
    await producer.send({ topic, messages: messages.slice(from, from + 500) })
  }
  await producer.disconnect()
}

/** What a `read_committed` consumer can read now, by partition and offset: `{ partition, offset, key, value, headers, timestamp }`. */
export async function readTopic(topic, at = brokers) {
  // kafkajs gives up on a group coordinator that is still loading.
  return await readOnce(topic, at).catch((error) =>
    /coordinator/i.test(error.message) ? until(() => readOnce(topic, at)) : Promise.reject(error),
  )
}

async function readOnce(topic, at) {
  const ends = await withAdmin((admin) => endOffsets(admin, topic), at)
  const unread = new Map(
    ends.filter((end) => Number(end.high) > Number(end.low)).map((end) => [end.partition, Number(end.high)]),
  )
  const messages = []
  if (unread.size === 0) return messages
  const consumer = plainKafka(at).consumer({ groupId: unique('reader'), maxWaitTimeInMs: 50 })
  await consumer.connect()
  await consumer.subscribe({ topic, fromBeginning: true })
  await new Promise((resolve, reject) => {
    consumer.on(consumer.events.CRASH, ({ payload }) => reject(payload.error))
    // This event also comes for batches that hold only transaction markers.
    consumer.on(consumer.events.END_BATCH_PROCESS, ({ payload }) => {
      if (Number(payload.lastOffset) + 1 >= unread.get(payload.partition)) unread.delete(payload.partition)
      if (unread.size === 0) resolve()
    })
    const eachBatch = async ({ batch }) => {
      for (const message of batch.messages) {
        messages.push({ ...message, partition: batch.partition, offset: Number(message.offset) })
      }
    }
    consumer.run({ autoCommit: false, eachBatch }).catch(reject)
  }).finally(() => consumer.disconnect())
  return messages.sort((a, b) => a.partition - b.partition || a.offset - b.offset)
}
