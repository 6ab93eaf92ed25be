import type { FetchedMessage } from '../../kafka/messages.js'
import { isDiscard, readLetter } from '../dead-letters/letter.js'
import { untilFed } from './in-order.js'
import type { PartitionContext } from './partition-context.js'
import { settle } from './settle.js'

/** Handles the dead letters that were sent back to a consumer, each as the message that it first was. */
export async function handleReplays(context: PartitionContext): Promise<void> {
  while (await untilFed(context)) {
    const record = context.feed.take(1)[0] as FetchedMessage
    const letter = readLetter(record)
    if (!letter) {
      const fields = { ...context.at, offset: record.offset }
      context.consumer.runtime.logger.warn(fields, 'Passing over a message in a replay topic that is no dead letter')
    } else if (!isDiscard(record)) {
      const from = { topic: letter.topic, partition: letter.partition }
      if (!(await settle(context, { from, replayed: true, raws: [letter.original] }))) return
    }
    context.settled(record.offset + 1, 1)
    await context.commit().catch(() => {})
  }
}
