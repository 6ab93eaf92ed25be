import type { Wakeup } from '../../async/wakeup.js'
import type { Progress } from '../../executor/progress.js'
import type { FetchedMessage, TopicPartition } from '../../kafka/messages.js'
import type { Sender } from '../../kafka/sender.js'
import type { PartitionFeed } from '../group/partition-feed.js'
import type { TopicConsumer } from '../topic-consumer.js'
import type { Call } from './call.js'
import type { Slots } from './slots.js'

/** What the steps that handle one partition share. It lasts until a seek, a rebalance or a stop. */
export interface PartitionContext {
  consumer: TopicConsumer
  at: TopicPartition
  feed: PartitionFeed
  /** Woken when the feed has fetched. */
  news: Wakeup
  /** Once it aborts, no call begins and no retry is waited for. */
  halt: AbortSignal
  /** Of the calls that run now, which a rebalance or a stop aborts. */
  calls: Set<Call>
  slots: Slots
  sender(): Sender
  progress: Progress
  unit: string
  /** When the event loop last had a turn. */
  yieldedAt: number
  /** These many more messages are settled, and so is all before the offset. Gives a promise if a commit is due. */
  settled(offset: number, count: number): Promise<void> | undefined
  /** Ends the turn with this error. */
  fail(error: unknown): false
  mark(offset: number): void
  commit(): Promise<void>
}

/** Messages for one call of the handler. */
export interface Piece {
  /** For a replay, where the message first came from. */
  from: TopicPartition
  replayed: boolean
  raws: FetchedMessage[]
}
