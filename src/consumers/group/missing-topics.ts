import type { TopicPartition } from '../../kafka/messages.js'
import type { Runtime } from '../../runtime.js'
import type { Subscription } from '../subscription.js'

/** A mistyped topic would otherwise look like an idle one. It never rejects, and need not be waited for. */
export async function warnOfMissingTopics(
  runtime: Runtime,
  fields: { consumer: string; groupId: string },
  subscription: Subscription,
  held: readonly TopicPartition[],
): Promise<void> {
  try {
    if (subscription.unmatched([...new Set(held.map(({ topic }) => topic))]).length === 0) return
    const topics = subscription.unmatched(await subscription.existing(runtime.kafka.admin))
    if (topics.length > 0) runtime.logger.warn({ ...fields, topics }, 'Waiting for topics that do not exist yet')
  } catch (err) {
    runtime.logger.debug({ ...fields, err }, 'Could not look for missing topics')
  }
}
