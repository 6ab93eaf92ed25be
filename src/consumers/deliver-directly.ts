import type { FetchedMessage } from '../kafka/messages.js'
import type { BatchMetadata } from './delivery.js'
import type { TopicConsumer } from './topic-consumer.js'

/**
 * Runs messages through a consumer's decoding, middleware and handler once, with no broker, retry or dead letter.
 * A batch consumer gets them in one call. The first error is thrown.
 */
export async function deliverDirectly(
  consumer: TopicConsumer,
  raws: readonly FetchedMessage[],
  given: Partial<BatchMetadata> = {},
): Promise<void> {
  const topic = given.topic ?? consumer.subscription.names[0] ?? consumer.name
  for (const piece of consumer.kind === 'batch' ? [raws] : raws.map((raw) => [raw])) {
    const { messages, error } = await consumer.decoder.decode(topic, piece)
    if (error) throw error
    await consumer.dispatch(messages, piece, {
      consumer: consumer.name,
      groupId: consumer.groupId,
      partition: 0,
      retryCount: 0,
      replayed: false,
      signal: new AbortController().signal,
      mark: () => {},
      commit: async () => {},
      ...given,
      topic,
    })
  }
}
