// What members of a group tell each other. Later versions only add fields at the end, so one reader serves for all.
import kafkajs from 'kafkajs'
import type { AssignmentMember } from '../group.js'
import type { TopicPartition } from '../messages.js'
import { byTopic, inPartitionOrder } from '../partitions.js'

const { MemberAssignment, MemberMetadata } = kafkajs.AssignerProtocol
const NO_DATA = Buffer.alloc(0)

export function encodeSubscription(topics: string[], userData: Buffer | null): Buffer {
  return MemberMetadata.encode({ version: 0, topics, userData: userData as Buffer })
}

export function decodeSubscription(bytes: Buffer): Omit<AssignmentMember, 'memberId'> {
  const subscription = MemberMetadata.decode(bytes)
  return { topics: subscription?.topics ?? [], userData: subscription?.userData ?? null }
}

export function encodeAssignment(partitions: readonly TopicPartition[]): Buffer {
  const entries = [...byTopic(partitions)].map(([topic, own]) => [topic, own.map(({ partition }) => partition)])
  return MemberAssignment.encode({ version: 0, assignment: Object.fromEntries(entries), userData: NO_DATA })
}

/** A member that is still joining has no bytes. */
export function decodeAssignment(bytes: Buffer | null): TopicPartition[] {
  const topics = Object.entries(MemberAssignment.decode(bytes ?? NO_DATA)?.assignment ?? {})
  return inPartitionOrder(topics.flatMap(([topic, own]) => own.map((partition) => ({ topic, partition }))))
}
