import type { PartitionOffset, TopicPartition } from './messages.js'

export interface AssignmentMember {
  memberId: string
  topics: string[]
  userData: Buffer | null
}

/** Shares a group's partitions among its members. All members of a group must offer a strategy of the same name. */
export interface AssignmentStrategy {
  /** The protocol name that the group agrees on. */
  name: string
  /** Sent with each join, and handed to the leader's `assign`. */
  userData?(): Buffer | null
  /** Gives each member's partitions by its id. Every partition goes to one member that subscribes to its topic. */
  assign(
    members: AssignmentMember[],
    partitions: TopicPartition[],
  ): Record<string, TopicPartition[]> | Promise<Record<string, TopicPartition[]>>
}

export interface GroupOptions {
  groupId: string
  /** Topics that appear, or gain partitions, cause a rebalance within `refreshEveryMs`; a missing one is waited for. */
  topics: readonly (string | RegExp)[]
  refreshEveryMs: number
  sessionTimeoutMs: number
  heartbeatEveryMs: number
  /** How long the group waits for this member to give up its partitions. */
  rebalanceTimeoutMs: number
  strategy: 'round-robin' | 'range' | AssignmentStrategy
}

/** One turn of a member in its group, from an assignment to the next rebalance. */
export interface Generation {
  partitions: TopicPartition[]
  /** Aborts when the partitions must be given up: a rebalance, a lost session or `leave`. Heartbeats go on. */
  signal: AbortSignal
  /** Whether others may own the partitions already, so that a commit is of no use. */
  readonly lost: boolean
  /** Works until the next `join` or `leave`. Rejects with GROUP_REBALANCED once the group has moved on. */
  commit(offsets: readonly PartitionOffset[]): Promise<void>
}

/** Heartbeats in the background, from a `join` until the next one or `leave`. Speaks the standard consumer protocol. */
export interface GroupMember {
  /** Ends the last generation and resolves with the next. After a rejection it can be called again. */
  join(): Promise<Generation>
  /** Tells the group, so that others take over at once, and closes the connections. A waiting `join` rejects with STOPPED. */
  leave(): Promise<void>
}
