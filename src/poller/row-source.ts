import type { OutgoingMessage } from '../producers/outgoing-message.js'
import type { TopicProducer } from '../producers/topic-producer.js'
import type { FeedSettings } from './poll-options.js'
import type { Relation, RelationSpec } from './relation.js'

/** A row's id as the text of a JSON object of columns. JavaScript never parses it, so that it stays exact. */
export type RowKey = string

export interface Feed {
  settings: FeedSettings
  producer: TopicProducer
}

export interface ReadRow {
  key: RowKey
  /** Runs the user's hooks. Gives `undefined` when the row has nothing for that producer. */
  messageFor(feed: Feed): Promise<OutgoingMessage | undefined>
}

export interface RowReader {
  /** The rows as they are now, in the order of the keys. One that is gone is left out. */
  rows(keys: readonly RowKey[]): Promise<ReadRow[]>
  /** Tombstones, made from the columns that the keys hold. */
  tombstones(keys: readonly RowKey[]): Promise<ReadRow[]>
  /** The columns that a producer's message key is made from. */
  keyColumnsOf(feed: Feed): string[]
}

/** Where a poller's rows come from: plain SQL, or an entity. */
export interface RowSource {
  spec: RelationSpec
  /** The column that an option's value stands for. */
  columnOf(name: string): string
  /** The default of `timestampColumn`. */
  timestampColumn: string
  /** Whether deleted rows stay in the table, where a live row may share their key. */
  softDeletes: boolean
  /** Throws when a producer needs what the rows do not have. */
  reader(relation: Relation, feeds: readonly Feed[]): RowReader
}
