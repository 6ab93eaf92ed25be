import { describe } from 'vitest'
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
