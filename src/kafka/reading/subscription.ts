import { checkTopicName } from '../failures.js'
import type { GroupOptions } from '../group.js'
import type { TopicSize } from './assignment.js'

export function checkSubscription(wanted: GroupOptions['topics']): void {
  for (const each of wanted) if (typeof each === 'string') checkTopicName(each)
}

/** The names as given, present or not, and the existing topics that match a pattern. */
export function subscribedTopics(wanted: GroupOptions['topics'], existing: readonly string[]): string[] {
  const topics = wanted.flatMap((each) =>
    // Unlike `test`, `search` keeps no state in a pattern with the g flag.
    typeof each === 'string' ? each : existing.filter((topic) => topic.search(each) !== -1),
  )
  return [...new Set(topics)].sort()
}

/** Changes when one of the topics appears, goes or gains partitions. */
export function fingerprint(topics: readonly TopicSize[]): string {
  return topics
    .map(({ topic, partitions }) => `${topic}:${partitions}`)
    .sort()
    .join()
}
