import type { EncodedMessage } from '../messages.js'
import { MemoryGroup } from './memory-group.js'
import type { Outcome } from './partition-log.js'
import { Topics } from './topics.js'

/** A message as it was sent, and where it went. */
export interface StoredMessage extends EncodedMessage {
  partition: number
  offset: number
  timestamp: number
}

/** All the state of an in-memory cluster. Several clients can share one. */
export class MemoryBroker {
  readonly topics = new Topics()
  /** Every message, in the order sent. */
  readonly journal: { message: StoredMessage; outcome: Outcome }[] = []
  /** The sender that holds each transactional id. */
  readonly holders = new Map<string, { fence(): void }>()
  readonly #groups = new Map<string, MemoryGroup>()

  group(groupId: string): MemoryGroup {
    const group = this.#groups.get(groupId) ?? new MemoryGroup(this.topics)
    this.#groups.set(groupId, group)
    return group
  }

  reset(): void {
    this.journal.length = 0
    for (const group of this.#groups.values()) group.reset()
    this.topics.clear()
  }
}
