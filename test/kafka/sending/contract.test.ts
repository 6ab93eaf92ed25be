import { describe } from 'vitest'
import { kafkaConfig } from '../../../src/config/kafka-config.js'
import { MemoryKafka } from '../../../src/kafka/memory/memory-kafka.js'
import { unique } from '../../support/services.js'
import { createTopic, withAdmin } from '../../support/topics.js'
import { sendingContract } from './contract.js'
import { clientForTest, LIBRARIES, readSettled } from './support.js'

async function committedOffset(groupId, topic) {
  const [{ partitions }] = await withAdmin((admin) => admin.fetchOffsets({ groupId, topics: [topic] }))
  return Number(partitions[0].offset)
}

describe.each(LIBRARIES)('%s', (client) => {
  sendingContract((config) => ({
    client: clientForTest({ client, ...config }),
    createTopic,
    readTopic: readSettled,
    committedOffset,
  }))
})

describe('memory', () => {
  sendingContract((config) => {
    const client = new MemoryKafka(kafkaConfig.parse({ client: 'memory', ...config }))
    return {
      client,
      async createTopic({ partitions, config: own = {} }) {
        const topic = unique()
        const config = Object.fromEntries(Object.entries(own).map(([name, value]) => [name, String(value)]))
        await client.admin.createTopic({ topic, partitions, config })
        return topic
      },
      readTopic: async (topic) => client.messages(topic),
      committedOffset: async (groupId) => (await client.admin.groupOffsets(groupId))[0]?.offset,
    }
  })
})
