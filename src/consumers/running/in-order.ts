import { crc32 } from '@node-rs/crc32'
import type { FetchedMessage } from '../../kafka/messages.js'
import type { PartitionContext } from './partition-context.js'
import { settle } from './settle.js'

/** Handles a partition one message, or one batch, after another. */
export async function handleInOrder(context: PartitionContext): Promise<void> {
  const { consumer, feed, at } = context
  const { batch, keyConcurrency } = consumer.settings
  const isBatch = consumer.kind === 'batch'
  const onSettled = (raws: FetchedMessage[]): Promise<void> | undefined =>
    context.settled((raws.at(-1) as FetchedMessage).offset + 1, raws.length)
  while (feed.size > 0 ? !context.halt.aborted : await untilFed(context)) {
    if (isBatch && batch.maxWaitMs > 0) await gather(context)
    const raws = feed.take(isBatch ? batch.maxMessages : 1, batch.maxBytes)
    if (keyConcurrency > 1) {
      if (!(await settleByKey(context, raws))) return
      await onSettled(raws)
    } else if (!(await settle(context, { from: at, replayed: false, raws }, onSettled))) return
  }
}

/** For a partition whose messages are all settled. Gives false at the halt. */
export async function untilFed(context: PartitionContext): Promise<boolean> {
  const { feed, news, halt } = context
  while (feed.size === 0 && !halt.aborted) {
    context.settled(feed.position, 0)
    await news.wait(Number.POSITIVE_INFINITY, halt)
  }
  return !halt.aborted
}

async function gather({ consumer, feed, news, halt }: PartitionContext): Promise<void> {
  const { maxMessages, maxWaitMs } = consumer.settings.batch
  const deadline = performance.now() + maxWaitMs
  while (feed.size < maxMessages && !feed.isFull && !halt.aborted && performance.now() < deadline) {
    await news.wait(Math.ceil(deadline - performance.now()), halt)
  }
}

/** Splits a batch into smaller ones that share no key, and runs them at once. */
async function settleByKey(context: PartitionContext, raws: FetchedMessage[]): Promise<boolean> {
  const lanes = new Map<number, FetchedMessage[]>()
  for (const raw of raws) {
    const lane = raw.key === null ? 0 : crc32(raw.key) % context.consumer.settings.keyConcurrency
    if (!lanes.get(lane)?.push(raw)) lanes.set(lane, [raw])
  }
  const run = (lane: FetchedMessage[]): Promise<boolean> =>
    settle(context, { from: context.at, replayed: false, raws: lane }).catch(context.fail)
  return (await Promise.all([...lanes.values()].map(run))).every(Boolean)
}
