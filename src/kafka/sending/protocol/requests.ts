// The client libraries' own encoders take one object per message and stop at a reply's first error, so sending
// brings its own. Each is the oldest version that does the job and that Kafka 4 still takes.
import type { Address } from '../../connection-settings.js'
import type { PartitionOffset, TopicPartition } from '../../messages.js'
import type { Api } from '../link.js'
import { type ReplyReader, RequestWriter } from './bytes.js'

export interface Request<Reply> extends Api {
  body: RequestWriter
  read(reply: ReplyReader): Reply
}

export interface ProducerIdentity {
  id: bigint
  epoch: number
}

export interface Transactor extends ProducerIdentity {
  transactionalId: string
}

/** `code` is Kafka's error code, 0 for none. */
export interface Outcome {
  code: number
}

export interface PartitionOutcome extends TopicPartition, Outcome {}

export interface PartitionBatch extends TopicPartition {
  bytes: Buffer
}

export interface Metadata {
  brokers: Map<number, Address>
  topics: { topic: string; code: number; partitions: { partition: number; leader: number }[] }[]
}

export type ApiRanges = Map<number, { min: number; max: number }>

const THROTTLE_BYTES = 4
const ALL_REPLICAS = -1

export function apiVersions(): Request<ApiRanges> {
  const read = (reply: ReplyReader): ApiRanges =>
    new Map(reply.skip(2).array(() => [reply.int16(), { min: reply.int16(), max: reply.int16() }]))
  return { name: 'ApiVersions', key: 18, version: 0, body: new RequestWriter(), read }
}

export function metadata(topics: readonly string[], autoCreate: boolean): Request<Metadata> {
  const body = new RequestWriter()
  body.array(topics, (topic) => body.string(topic)).int8(Number(autoCreate))
  return { name: 'Metadata', key: 3, version: 4, body, read: readMetadata }
}

function readMetadata(reply: ReplyReader): Metadata {
  const brokers: Metadata['brokers'] = new Map()
  reply.skip(THROTTLE_BYTES).array(() => {
    brokers.set(reply.int32(), { host: reply.string(), port: reply.int32() })
    reply.string() // rack
  })
  reply.string() // cluster id
  reply.int32() // controller
  const readPartition = (): { partition: number; leader: number } => {
    const partition = { partition: reply.skip(2).int32(), leader: reply.int32() }
    reply.skip(reply.int32() * 4) // replicas
    reply.skip(reply.int32() * 4) // those in sync
    return partition
  }
  const topics = reply.array(() => ({
    code: reply.int16(),
    topic: reply.string(),
    partitions: reply.skip(1).array(readPartition),
  }))
  return { brokers, topics }
}

export function produce(
  transactionalId: string | null,
  timeoutMs: number,
  batches: readonly PartitionBatch[],
): Request<PartitionOutcome[]> {
  const body = new RequestWriter().string(transactionalId).int16(ALL_REPLICAS).int32(timeoutMs)
  body.byTopic(batches, ({ partition, bytes }) => body.int32(partition).int32(bytes.length).raw(bytes))
  return { name: 'Produce', key: 0, version: 7, body, read: (reply) => readPartitions(reply, 24) }
}

export function findCoordinator(kind: 'group' | 'transaction', key: string): Request<Outcome & { address: Address }> {
  const body = new RequestWriter().string(key).int8(kind === 'group' ? 0 : 1)
  const read = (reply: ReplyReader): Outcome & { address: Address } => {
    const { code } = readOutcome(reply)
    reply.string() // the error's text
    return { code, address: { host: reply.skip(4).string(), port: reply.int32() } }
  }
  return { name: 'FindCoordinator', key: 10, version: 1, body, read }
}

/** With a transactional id, it takes the id from whoever has it. */
export function initProducerId(transactionalId: string | null, timeoutMs: number): Request<Outcome & ProducerIdentity> {
  const body = new RequestWriter().string(transactionalId).int32(timeoutMs)
  return { name: 'InitProducerId', key: 22, version: 1, body, read: readIdentity }
}

/** Gives the holder of a transactional id its next epoch, and refuses one that was fenced. */
export function nextEpoch(holder: Transactor, timeoutMs: number): Request<Outcome & ProducerIdentity> {
  // In a flexible version, headers and bodies each end in a count of tagged fields.
  const body = new RequestWriter().int8(0).compactString(holder.transactionalId).int32(timeoutMs)
  body.int64(holder.id).int16(holder.epoch).int8(0)
  return { name: 'InitProducerId', key: 22, version: 3, body, read: (reply) => readIdentity(reply.skip(1)) }
}

export function addPartitionsToTxn(holder: Transactor, partitions: readonly TopicPartition[]): Request<Outcome> {
  const body = from(holder)
  body.byTopic(partitions, ({ partition }) => body.int32(partition))
  return { name: 'AddPartitionsToTxn', key: 24, version: 1, body, read: readFirstFailure }
}

export function addOffsetsToTxn(holder: Transactor, groupId: string): Request<Outcome> {
  return { name: 'AddOffsetsToTxn', key: 25, version: 1, body: from(holder).string(groupId), read: readOutcome }
}

export function txnOffsetCommit(
  holder: Transactor,
  groupId: string,
  offsets: readonly PartitionOffset[],
): Request<Outcome> {
  const body = new RequestWriter().string(holder.transactionalId).string(groupId).int64(holder.id).int16(holder.epoch)
  body.byTopic(offsets, ({ partition, offset }) => body.int32(partition).int64(BigInt(offset)).string(null))
  return { name: 'TxnOffsetCommit', key: 28, version: 1, body, read: readFirstFailure }
}

export function endTxn(holder: Transactor, result: 'commit' | 'abort'): Request<Outcome> {
  const body = from(holder).int8(Number(result === 'commit'))
  return { name: 'EndTxn', key: 26, version: 1, body, read: readOutcome }
}

function from({ transactionalId, id, epoch }: Transactor): RequestWriter {
  return new RequestWriter().string(transactionalId).int64(id).int16(epoch)
}

function readOutcome(reply: ReplyReader): Outcome {
  return { code: reply.skip(THROTTLE_BYTES).int16() }
}

function readIdentity(reply: ReplyReader): Outcome & ProducerIdentity {
  return { ...readOutcome(reply), id: reply.int64(), epoch: reply.int16() }
}

/** The partitions that are not at fault answer OPERATION_NOT_ATTEMPTED. */
function readFirstFailure(reply: ReplyReader): Outcome {
  const failures = readPartitions(reply.skip(THROTTLE_BYTES), 0).filter(({ code }) => code !== 0)
  return failures.find(({ code }) => code !== 55) ?? failures[0] ?? { code: 0 }
}

function readPartitions(reply: ReplyReader, unusedBytes: number): PartitionOutcome[] {
  const outcomes: PartitionOutcome[] = []
  reply.array(() => {
    const topic = reply.string()
    reply.array(() => {
      outcomes.push({ topic, partition: reply.int32(), code: reply.int16() })
      reply.skip(unusedBytes)
    })
  })
  return outcomes
}
