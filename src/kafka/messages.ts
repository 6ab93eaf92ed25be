/** A repeated header has a list of values. */
export type RawHeaders = Record<string, Buffer | null | (Buffer | null)[]>

/** A message as bytes, ready for Kafka. */
export interface EncodedMessage {
  topic: string
  key: Buffer | null
  /** `null` is a tombstone. */
  value: Buffer | null
  headers?: RawHeaders | undefined
  /** Hashed in place of the key to choose the partition. */
  partitionKey?: string | undefined
  partition?: number | undefined
  /** Milliseconds since the epoch; the time of sending by default. */
  timestamp?: number | undefined
}

/** A message as read from one partition. */
export interface FetchedMessage {
  offset: number
  key: Buffer | null
  value: Buffer | null
  /** Absent when there are none. */
  headers: RawHeaders | undefined
  timestamp: number
}

export interface TopicPartition {
  topic: string
  partition: number
}

/** As a group's position, `offset` is that of the next message to read. */
export interface PartitionOffset extends TopicPartition {
  offset: number
}
