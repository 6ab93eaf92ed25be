import type { PartitionOffset } from '../kafka/messages.js'

/** What is left out stands for all. */
export interface PartitionFilter {
  topic?: string
  partition?: number
}

/** A number is an offset. A time stands for the first message from then on. */
export type SeekPosition = number | Date | 'beginning' | 'end'

/** Controls a consumer in this process. */
export interface Consumer {
  readonly name: string
  readonly groupId: string
  /** No further call of the handler begins for these partitions. It holds through rebalances. */
  pause(which?: PartitionFilter & { forMs?: number }): void
  resume(which?: PartitionFilter): void
  isPaused(which?: PartitionFilter): boolean
  /** Moves those of the partitions that this process holds, once the calls that are running have ended. */
  seek(which: PartitionFilter & { to: SeekPosition }): Promise<void>
  /** The partitions that this process holds, each with the offset that a commit would store. */
  assignment(): PartitionOffset[]
  /** Commits what is marked or handled, now. */
  commit(): Promise<void>
}
