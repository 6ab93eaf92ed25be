import type { TopicPartition } from './messages.js'

/** A map key that also reads well in an error. */
export function partitionId({ topic, partition }: TopicPartition): string {
  return `${topic}[${partition}]`
}

export function byTopic<T extends { topic: string }>(items: Iterable<T>): Map<string, T[]> {
  const groups = new Map<string, T[]>()
  for (const item of items) {
    const group = groups.get(item.topic)
    if (group) group.push(item)
    else groups.set(item.topic, [item])
  }
  return groups
}

export function inPartitionOrder<T extends TopicPartition>(items: readonly T[]): T[] {
  return items.toSorted((a, b) => (a.topic === b.topic ? a.partition - b.partition : a.topic < b.topic ? -1 : 1))
}
