import type { OffsetQuery } from '../admin.js'
import { topicNotFound } from '../failures.js'
import type { PartitionOffset } from '../messages.js'
import { inPartitionOrder, partitionId } from '../partitions.js'
import { flattened, ISOLATION_LEVELS } from './apis.js'
import { brokerFailure, CODES } from './broker-codes.js'
import type { Directory } from './directory.js'
import type { Line } from './line.js'

const TIMESTAMPS = { beginning: -2, end: -1, 'end-uncommitted': -1 }

/** One attempt, which asks each partition's leader. */
export async function listOffsets(directory: Directory, topic: string, at: OffsetQuery): Promise<PartitionOffset[]> {
  const { source, topics } = await directory.layout([topic])
  if (!topics[0]) throw topicNotFound(topic)
  const shares = new Map<Line, number[]>()
  for (const [partition, leader] of topics[0].leaders.entries()) {
    if (!leader) throw brokerFailure(CODES.leaderNotAvailable, `find ${partitionId({ topic, partition })}`, source)
    const line = directory.lines.to(leader)
    if (!shares.get(line)?.push(partition)) shares.set(line, [partition])
  }

  const askLeaders = async (query: OffsetQuery): Promise<PartitionOffset[]> => {
    const replies = await Promise.all([...shares].map(([line, partitions]) => ask(line, topic, partitions, query)))
    return inPartitionOrder(replies.flat())
  }
  if (typeof at !== 'number') return await askLeaders(at)
  // The end comes first, so that a message written between the two requests is not skipped.
  const ends = await askLeaders('end')
  const found = await askLeaders(at)
  return found.map((each, index) => (each.offset < 0 ? (ends[index] as PartitionOffset) : each))
}

async function ask(line: Line, topic: string, partitions: number[], at: OffsetQuery): Promise<PartitionOffset[]> {
  const timestamp = typeof at === 'number' ? Math.ceil(at) : TIMESTAMPS[at]
  const reply = await line.ask('ListOffsets', {
    isolationLevel: ISOLATION_LEVELS[at === 'end-uncommitted' ? 'read_uncommitted' : 'read_committed'],
    topics: [{ topic, partitions: partitions.map((partition) => ({ partition, timestamp })) }],
  })
  return flattened(reply.responses).map(({ partition, errorCode, offset }) => {
    if (errorCode === 0) return { topic, partition, offset: Number(offset) }
    // The leader of a new partition may not have heard of it yet.
    const code = errorCode === CODES.unknownTopic ? CODES.notLeader : errorCode
    throw brokerFailure(code, `list the offsets of ${partitionId({ topic, partition })}`, line.address)
  })
}
