import type { PartitionOffset, TopicPartition } from './messages.js'

export interface TopicDescription {
  topic: string
  partitions: number
  replicationFactor: number
}

export interface NewTopic {
  topic: string
  /** The broker's defaults stand in for these two. */
  partitions?: number | undefined
  replicationFactor?: number | undefined
  config?: Record<string, string> | undefined
}

/** `end` is what a `read_committed` consumer can reach. A number is a time, which gives the end when nothing is that new. */
export type OffsetQuery = 'beginning' | 'end' | 'end-uncommitted' | number

/** Calls retry briefly, then reject with KAFKA_UNAVAILABLE and the address that failed. None creates a topic unasked. */
export interface Admin {
  /** Resolves once a broker has answered. */
  describeCluster(): Promise<{ clusterId: string | null; brokers: string[] }>
  listTopics(): Promise<string[]>
  /** Leaves out the topics that do not exist. */
  describeTopics(topics: readonly string[]): Promise<TopicDescription[]>
  /** Resolves once the topic can be written to: to false when it was there already. */
  createTopic(topic: NewTopic): Promise<boolean>
  addPartitions(topic: string, total: number): Promise<void>
  /** Every setting in force, defaults included. */
  topicConfig(topic: string): Promise<Record<string, string>>
  /** One offset for each partition, in order. Rejects with TOPIC_NOT_FOUND. */
  listOffsets(topic: string, at: OffsetQuery): Promise<PartitionOffset[]>
  /** The group's committed offsets, on every topic. */
  groupOffsets(groupId: string): Promise<PartitionOffset[]>
  /** Rejects with GROUP_ACTIVE while the group has members. */
  setGroupOffsets(groupId: string, offsets: readonly PartitionOffset[]): Promise<void>
  groupMembers(groupId: string): Promise<{ memberId: string; clientId: string; partitions: TopicPartition[] }[]>
}
