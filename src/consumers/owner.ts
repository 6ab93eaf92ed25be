import type { TopicConsumer } from './topic-consumer.js'

/** Of the consumers of one group, the one that handles a topic: a name goes before a pattern. */
export function ownerOf(topic: string, group: readonly TopicConsumer[]): TopicConsumer | undefined {
  return (
    group.find(({ subscription, replayTopic }) => subscription.names.includes(topic) || replayTopic === topic) ??
    group.find(({ subscription }) => subscription.includes(topic))
  )
}
