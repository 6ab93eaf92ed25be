import type { Admin } from '../../kafka/admin.js'
import type { TopicPartition } from '../../kafka/messages.js'
import type { ReadingSettings } from '../reading-options.js'
import type { Subscription } from '../subscription.js'
import { labelOf, offsetsAt } from './claim.js'
import type { Cursor } from './committer.js'

/** Finds where each partition is read from: the group's offset, or else `startFrom`. */
export class StartPositions {
  readonly #startFrom: ReadingSettings['startFrom']
  readonly #subscription: Subscription
  #ends: Map<string, number> | undefined

  constructor(startFrom: ReadingSettings['startFrom'], subscription: Subscription) {
    this.#startFrom = startFrom
    this.#subscription = subscription
  }

  /** Fixes what "the end" means, so that nothing written from now on is passed over, even in a new partition. */
  async prepare(admin: Admin): Promise<void> {
    if (this.#startFrom !== 'end' || this.#ends) return
    const topics = (await this.#subscription.existing(admin)).map((topic) => ({ topic }))
    this.#ends = await offsetsAt(admin, topics, 'end')
  }

  async cursors(admin: Admin, partitions: TopicPartition[], committed: Map<string, number>): Promise<Cursor[]> {
    const fresh = partitions.filter((at) => !committed.has(labelOf(at)))
    const from = this.#startFrom
    const subscribed = fresh.filter(({ topic }) => this.#subscription.includes(topic))
    const firsts = await offsetsAt(admin, fresh, 'beginning')
    const chosen = from instanceof Date ? await offsetsAt(admin, subscribed, from.getTime()) : this.#ends
    return partitions.map((at) => {
      const label = labelOf(at)
      const stored = committed.get(label)
      const offset = stored ?? Math.max(chosen?.get(label) ?? 0, firsts.get(label) ?? 0)
      // Any start but the beginning is stored at once: the next member would find another end.
      return { at, offset, stored: stored ?? (from === 'beginning' ? offset : undefined) }
    })
  }
}
