import type { Admin } from '../admin.js'
import { checkOffsetQuery, groupActive } from '../failures.js'
import { inPartitionOrder } from '../partitions.js'
import type { MemoryBroker } from './memory-broker.js'

export function memoryAdmin(broker: MemoryBroker): Admin {
  const { topics } = broker
  return {
    describeCluster: async () => ({ clusterId: 'memory', brokers: ['memory'] }),
    listTopics: async () => topics.names(),
    describeTopics: async (names) => topics.describe(names),
    createTopic: async (topic) => topics.create(topic),
    addPartitions: async (topic, total) => topics.grow(topic, total),
    topicConfig: async (topic) => ({ ...topics.get(topic).config }),
    async listOffsets(topic, at) {
      checkOffsetQuery(at)
      return topics.get(topic).logs.map((log, partition) => ({ topic, partition, offset: log.offsetAt(at) }))
    },
    groupOffsets: async (groupId) =>
      inPartitionOrder([...broker.group(groupId).offsets.values()].map((each) => ({ ...each }))),
    groupMembers: async (groupId) => broker.group(groupId).members(),
    async setGroupOffsets(groupId, offsets) {
      const group = broker.group(groupId)
      if (group.members().length > 0) throw groupActive(groupId)
      group.store(offsets)
    },
  }
}
