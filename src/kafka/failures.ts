// The errors that the real client and the in-memory one have in common.
import { isTopicName } from '../config/option-types.js'
import { DeimosError } from '../errors.js'
import type { NewTopic, OffsetQuery } from './admin.js'
import type { PartitionOffset, TopicPartition } from './messages.js'
import { partitionId } from './partitions.js'

export function stopped(what: string): DeimosError {
  return new DeimosError('STOPPED', `The ${what} was closed.`)
}

export function topicNotFound(topic: string): DeimosError {
  return new DeimosError('TOPIC_NOT_FOUND', `The topic "${topic}" does not exist. Create it, or check its name.`)
}

export function partitionNotFound({ topic, partition }: TopicPartition): DeimosError {
  return new DeimosError('TOPIC_NOT_FOUND', `The topic "${topic}" does not exist, or has no partition ${partition}.`)
}

export function offsetOutOfRange(at: PartitionOffset): DeimosError {
  const why = 'retention has removed it, or it is past the end'
  return new DeimosError('OFFSET_OUT_OF_RANGE', `${partitionId(at)} has no offset ${at.offset}: ${why}.`)
}

export function alreadyFetching(at: TopicPartition): DeimosError {
  return new DeimosError('ARGUMENT_INVALID', `${partitionId(at)} is being fetched. Await or abort that call first.`)
}

export function groupActive(groupId: string): DeimosError {
  return new DeimosError('GROUP_ACTIVE', `The group "${groupId}" has members. Stop its consumers, then try again.`)
}

export function groupRebalanced(groupId: string, cause?: unknown): DeimosError {
  const message = `The group "${groupId}" has rebalanced, so this member must join it again.`
  return new DeimosError('GROUP_REBALANCED', message, { cause })
}

export function strategyMismatch(groupId: string, name: string): DeimosError {
  const message = `The members of the group "${groupId}" do not offer the assignment strategy "${name}". Give all of them the same one.`
  return new DeimosError('CONFIG_INVALID', message)
}

export function checkTopicName(topic: string): void {
  if (isTopicName(topic)) return
  const rule = 'Use 1 to 249 letters, digits, dots, underscores and hyphens'
  throw new DeimosError('ARGUMENT_INVALID', `${JSON.stringify(topic.slice(0, 260))} is not a topic name. ${rule}.`)
}

export function checkNewTopic({ topic, partitions = 1, replicationFactor = 1 }: NewTopic): void {
  checkTopicName(topic)
  checkPartitionCount(topic, partitions)
  checkCount(`The replication factor of "${topic}"`, replicationFactor, 2 ** 15 - 1)
}

export function checkPartitionCount(topic: string, partitions: number): void {
  checkCount(`The number of partitions of "${topic}"`, partitions, 2 ** 31 - 1)
}

function checkCount(what: string, count: number, max: number): void {
  if (Number.isInteger(count) && count >= 1 && count <= max) return
  throw new DeimosError('ARGUMENT_INVALID', `${what} must be a whole number from 1 to ${max}, not ${count}.`)
}

export function checkGroupId(groupId: string): void {
  if (groupId !== '' && Buffer.byteLength(groupId) <= 32_767) return
  throw new DeimosError('ARGUMENT_INVALID', 'The id of a group must have 1 to 32,767 bytes.')
}

/** Kafka gives negative times other meanings. */
export function checkOffsetQuery(at: OffsetQuery): void {
  if (typeof at !== 'number' || (at >= 0 && at <= Number.MAX_SAFE_INTEGER)) return
  throw new DeimosError('ARGUMENT_INVALID', `A time must be in milliseconds since 1970, not ${at}.`)
}

export function checkOffset(at: PartitionOffset): void {
  if (!Number.isInteger(at.partition) || at.partition < 0) throw partitionNotFound(at)
  if (Number.isSafeInteger(at.offset) && at.offset >= 0) return
  const message = `The offset of ${partitionId(at)} must be a whole number from 0, not ${at.offset}.`
  throw new DeimosError('ARGUMENT_INVALID', message)
}
