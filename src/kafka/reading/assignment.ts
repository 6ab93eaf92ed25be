import { DeimosError, messageOf } from '../../errors.js'
import type { TopicDescription } from '../admin.js'
import type { AssignmentMember, AssignmentStrategy, GroupOptions } from '../group.js'
import type { TopicPartition } from '../messages.js'
import { byTopic, partitionId } from '../partitions.js'

export type TopicSize = Pick<TopicDescription, 'topic' | 'partitions'>

/** A strategy, and every name under which other clients know it. */
export interface NamedStrategy {
  names: string[]
  strategy: AssignmentStrategy
}

const roundRobin: AssignmentStrategy = {
  name: 'roundrobin',
  assign(members, partitions) {
    const shares = members.map(({ memberId, topics }) => ({ memberId, topics: new Set(topics), own: noPartitions() }))
    let turn = 0
    for (const partition of partitions) {
      let share = shares[turn++ % shares.length]
      while (share && !share.topics.has(partition.topic)) share = shares[turn++ % shares.length]
      share?.own.push(partition)
    }
    return Object.fromEntries(shares.map(({ memberId, own }) => [memberId, own]))
  },
}

const range: AssignmentStrategy = {
  name: 'range',
  assign(members, partitions) {
    const shares = members.map((member) => ({ ...member, own: noPartitions() }))
    for (const [topic, left] of byTopic(partitions)) {
      const readers = shares.filter(({ topics }) => topics.includes(topic))
      for (const [index, { own }] of readers.entries()) {
        own.push(...left.splice(0, Math.ceil(left.length / (readers.length - index))))
      }
    }
    return Object.fromEntries(shares.map(({ memberId, own }) => [memberId, own]))
  },
}

const noPartitions = (): TopicPartition[] => []

export function namedStrategy(choice: GroupOptions['strategy']): NamedStrategy {
  // Java and librdkafka use the first name, kafkajs the second.
  if (choice === 'round-robin') return { names: [roundRobin.name, 'RoundRobinAssigner'], strategy: roundRobin }
  const strategy = choice === 'range' ? range : choice
  return { names: [strategy.name], strategy }
}

export function userDataOf(strategy: AssignmentStrategy): Buffer | null {
  let data: unknown
  try {
    data = strategy.userData?.() ?? null
  } catch (cause) {
    throw strategyFault(strategy, `threw from userData: ${messageOf(cause)}`, cause)
  }
  if (data === null || Buffer.isBuffer(data)) return data
  throw strategyFault(strategy, 'must return a Buffer or null from userData')
}

/** Runs a strategy over the topics that someone reads, and refuses a result that skips or doubles a partition. */
export async function assignPartitions(
  strategy: AssignmentStrategy,
  members: readonly AssignmentMember[],
  topics: readonly TopicSize[],
): Promise<Map<string, TopicPartition[]>> {
  const subscribed = new Map(members.map(({ memberId, topics }) => [memberId, new Set(topics)]))
  const partitions = topics
    .filter(({ topic }) => members.some(({ memberId }) => subscribed.get(memberId)?.has(topic)))
    .sort((a, b) => (a.topic < b.topic ? -1 : 1))
    .flatMap(({ topic, partitions }) => Array.from({ length: partitions }, (_, partition) => ({ topic, partition })))
  const unowned = new Set(partitions.map(partitionId))
  const sorted = members.toSorted((a, b) => (a.memberId < b.memberId ? -1 : 1))

  let result: Record<string, TopicPartition[]>
  try {
    result = await strategy.assign(sorted, partitions)
  } catch (cause) {
    throw strategyFault(strategy, `threw from assign: ${messageOf(cause)}`, cause)
  }

  const shares = new Map(members.map(({ memberId }) => [memberId, noPartitions()]))
  for (const [memberId, given] of Object.entries(result ?? {})) {
    const own = shares.get(memberId)
    if (!own) throw strategyFault(strategy, `named "${memberId}", which is not a member`)
    if (!Array.isArray(given)) throw strategyFault(strategy, 'must give each member a list of partitions')
    for (const each of given) {
      const partition = { topic: each?.topic, partition: each?.partition }
      const id = partitionId(partition)
      if (typeof partition.partition !== 'number' || !unowned.delete(id)) {
        throw strategyFault(strategy, `gave out ${id} twice, or made it up`)
      }
      if (!subscribed.get(memberId)?.has(partition.topic)) {
        throw strategyFault(strategy, `gave ${id} to a member that does not read its topic`)
      }
      own.push(partition)
    }
  }
  const [missed] = unowned
  if (missed) throw strategyFault(strategy, `gave ${missed} to no member`)
  return shares
}

function strategyFault({ name }: AssignmentStrategy, what: string, cause?: unknown): DeimosError {
  const rule = 'Each partition must go to exactly one member that subscribes to its topic'
  return new DeimosError('CONFIG_INVALID', `The assignment strategy "${name}" ${what}. ${rule}.`, { cause })
}
