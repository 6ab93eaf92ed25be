import { DeimosError } from '../errors.js'
import type { Admin } from '../kafka/admin.js'
import type { PartitionOffset } from '../kafka/messages.js'
import type { SeekPosition } from './consumer.js'
import { byLabel, labelOf, locate } from './group/claim.js'
import { spansOf } from './topic-scan.js'

export interface OffsetReset {
  groupId: string
  topics: readonly string[]
  partition?: number | undefined
  to: SeekPosition
  dryRun: boolean
}

/** Gives each partition's new offset, with the old one as `from`. Rejects with GROUP_ACTIVE while members run. */
export async function resetOffsets(
  admin: Admin,
  { groupId, topics, partition, to, dryRun }: OffsetReset,
): Promise<(PartitionOffset & { from: number | null })[]> {
  const partitions = (await Promise.all(topics.map((topic) => spansOf(admin, topic))))
    .flat()
    .filter((span) => partition === undefined || span.partition === partition)
    .map((span) => ({ topic: span.topic, partition: span.partition }))
  if (partitions.length === 0) {
    const missing = topics.length === 0 ? 'reads no topic that exists' : `has no partition ${partition} to reset`
    throw new DeimosError('NOT_FOUND', `Group "${groupId}" ${missing}. See \`deimos offsets show\`.`)
  }
  const before = byLabel(await admin.groupOffsets(groupId))
  const offsets = await locate(admin, partitions, to)
  if (!dryRun) await admin.setGroupOffsets(groupId, offsets)
  return offsets.map((each) => ({ ...each, from: before.get(labelOf(each)) ?? null }))
}
