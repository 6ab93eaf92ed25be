import { DeimosError } from '../../errors.js'
import type { Admin } from '../../kafka/admin.js'
import type { PartitionOffset, TopicPartition } from '../../kafka/messages.js'
import type { Runtime } from '../../runtime.js'
import type { SeekPosition } from '../consumer.js'
import { covers, parseArgument, seekOptions } from '../partition-filter.js'
import type { Cursor } from './committer.js'

/** A partition that this process holds. */
export interface Claim {
  readonly cursor: Cursor
  seek(offset: number): void
}

export function labelOf({ topic, partition }: TopicPartition): string {
  return `${topic}/${partition}`
}

export async function seekClaims(runtime: Runtime, current: () => readonly Claim[], given: unknown): Promise<void> {
  const claims = current()
  const { to, ...filter } = parseArgument(seekOptions, given, 'seek')
  const chosen = claims.filter(({ cursor }) => covers(filter, cursor.at))
  if (chosen.length === 0) {
    const held = claims.map(({ cursor }) => labelOf(cursor.at)).join(', ') || 'none'
    const message = `Cannot seek: this process holds no such partition (it holds ${held}). For a group that is stopped, use \`deimos offsets reset\`.`
    throw new DeimosError('NOT_FOUND', message)
  }
  const partitions = chosen.map(({ cursor }) => cursor.at)
  const targets = await locate(runtime.kafka.admin, partitions, to)
  if (current() !== claims) {
    throw new DeimosError('GROUP_REBALANCED', 'The group rebalanced during the seek, so nothing moved. Seek again.')
  }
  for (const [index, { offset }] of targets.entries()) chosen[index]?.seek(offset)
}

/** The offset that a position stands for in each partition. Refuses an offset that the partition does not reach. */
export async function locate(
  admin: Admin,
  partitions: readonly TopicPartition[],
  to: SeekPosition,
): Promise<PartitionOffset[]> {
  if (typeof to !== 'number') {
    const offsets = await offsetsAt(admin, partitions, to instanceof Date ? to.getTime() : to)
    return partitions.map((at) => ({ ...at, offset: offsets.get(labelOf(at)) ?? 0 }))
  }
  const [firsts, ends] = await Promise.all([
    offsetsAt(admin, partitions, 'beginning'),
    offsetsAt(admin, partitions, 'end-uncommitted'),
  ])
  return partitions.map((at) => {
    const [first = 0, end = 0] = [firsts.get(labelOf(at)), ends.get(labelOf(at))]
    if (to >= first && to <= end) return { ...at, offset: to }
    throw new DeimosError(
      'OFFSET_OUT_OF_RANGE',
      `${labelOf(at)} has no offset ${to}. Give one from ${first} to ${end}.`,
    )
  })
}

/** By label, for every partition of these topics. */
export async function offsetsAt(
  admin: Admin,
  of: readonly { topic: string }[],
  query: Parameters<Admin['listOffsets']>[1],
): Promise<Map<string, number>> {
  const topics = [...new Set(of.map(({ topic }) => topic))]
  return byLabel((await Promise.all(topics.map((topic) => admin.listOffsets(topic, query)))).flat())
}

export function byLabel(offsets: readonly PartitionOffset[]): Map<string, number> {
  return new Map(offsets.map((each) => [labelOf(each), each.offset]))
}
