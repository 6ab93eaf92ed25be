// The requests that reading makes, as kafkajs's encoders take them and its decoders give them.
import type { Address } from '../connection-settings.js'
import type { TopicPartition } from '../messages.js'
import { byTopic } from '../partitions.js'

type PerPartition<T> = { topic: string; partitions: ({ partition: number } & T)[] }[]

interface Outcome {
  errorCode: number
}

interface Explained extends Outcome {
  errorMessage: string | null
}

interface Seat {
  groupId: string
  memberId: string
}

export interface Apis {
  Metadata: {
    /** No topics means all of them. */
    args: { topics: string[]; allowAutoTopicCreation: false }
    reply: {
      brokers: (Address & { nodeId: number })[]
      clusterId: string | null
      controllerId: number
      topicMetadata: {
        topic: string
        topicErrorCode: number
        isInternal: boolean
        partitionMetadata: { partitionId: number; leader: number; replicas: number[] }[]
      }[]
    }
  }
  ListOffsets: {
    args: { isolationLevel: number; topics: PerPartition<{ timestamp: number }> }
    reply: { responses: PerPartition<Outcome & { offset: string }> }
  }
  CreateTopics: {
    args: {
      timeout: number
      topics: {
        topic: string
        numPartitions: number
        replicationFactor: number
        configEntries: { name: string; value: string }[]
      }[]
    }
    reply: { topicErrors: [Explained] }
  }
  CreatePartitions: {
    args: { timeout: number; topicPartitions: { topic: string; count: number }[] }
    reply: { topicErrors: [Explained] }
  }
  DescribeConfigs: {
    args: { resources: { type: number; name: string }[] }
    reply: { resources: [Explained & { configEntries: { configName: string; configValue: string | null }[] }] }
  }
  GroupCoordinator: { args: { groupId: string }; reply: Outcome & { coordinator: Address } }
  DescribeGroups: {
    args: { groupIds: [string] }
    reply: { groups: [Outcome & { members: { memberId: string; clientId: string; memberAssignment: Buffer }[] }] }
  }
  OffsetFetch: {
    args: { groupId: string; topics: [] }
    reply: Outcome & { responses: PerPartition<Outcome & { offset: string }> }
  }
  OffsetCommit: {
    args: Seat & { groupGenerationId: number; topics: PerPartition<{ offset: number }> }
    reply: { responses: PerPartition<Outcome> }
  }
  JoinGroup: {
    args: Seat & {
      sessionTimeout: number
      rebalanceTimeout: number
      protocolType: 'consumer'
      groupProtocols: { name: string; metadata: Buffer }[]
    }
    reply: Outcome & {
      generationId: number
      leaderId: string
      memberId: string
      members: { memberId: string; memberMetadata: Buffer }[]
    }
  }
  SyncGroup: {
    args: Seat & { generationId: number; groupAssignment: { memberId: string; memberAssignment: Buffer }[] }
    reply: Outcome & { memberAssignment: Buffer }
  }
  Heartbeat: { args: Seat & { groupGenerationId: number }; reply: Outcome }
  LeaveGroup: { args: Seat; reply: Outcome }
}

export const ISOLATION_LEVELS = { read_uncommitted: 0, read_committed: 1 } as const

export function nested<T extends TopicPartition>(items: Iterable<T>): PerPartition<T> {
  return [...byTopic(items)].map(([topic, partitions]) => ({ topic, partitions }))
}

export function flattened<T>(topics: PerPartition<T>): (T & TopicPartition)[] {
  return topics.flatMap(({ topic, partitions }) => partitions.map((each) => ({ ...each, topic })))
}
