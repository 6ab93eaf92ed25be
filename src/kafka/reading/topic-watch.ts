import { sleep } from '../../async/sleep.js'
import type { GroupOptions } from '../group.js'
import type { TopicSize } from './assignment.js'
import type { Directory } from './directory.js'
import { checkSubscription, fingerprint, subscribedTopics } from './subscription.js'

/**
 * Remembers the topics that one generation was built on, and notices when they change. Each member watches its own
 * patterns. Only the leader watches partitions, as Kafka ignores a follower that joins again with nothing new.
 */
export class TopicWatch {
  readonly #directory: Directory
  readonly #options: GroupOptions
  #subscribed: string[] = []
  #led: { names: string[]; fingerprint: string } | undefined

  constructor(directory: Directory, options: GroupOptions) {
    this.#directory = directory
    this.#options = options
  }

  async subscribe(): Promise<string[]> {
    checkSubscription(this.#options.topics)
    this.#subscribed = await this.#matching()
    return this.#subscribed
  }

  /** Gives those that exist of the whole group's topics. */
  async lead(names: string[]): Promise<TopicSize[]> {
    const { topics } = await this.#directory.layout(names)
    this.#led = { names, fingerprint: fingerprint(topics) }
    return topics
  }

  /** Also resolves when the signal aborts, and never rejects. */
  async untilChange(signal: AbortSignal): Promise<void> {
    const { groupId, refreshEveryMs } = this.#options
    for (;;) {
      await sleep(refreshEveryMs, signal)
      try {
        if (signal.aborted || (await this.#changed())) return
      } catch (err) {
        this.#directory.context.logger.debug({ groupId, err }, 'Could not look for new topics and partitions')
      }
    }
  }

  async #changed(): Promise<boolean> {
    if ((await this.#matching()).join() !== this.#subscribed.join()) return true
    if (!this.#led) return false
    return fingerprint((await this.#directory.layout(this.#led.names)).topics) !== this.#led.fingerprint
  }

  async #matching(): Promise<string[]> {
    const { topics } = this.#options
    const existing = topics.every((each) => typeof each === 'string') ? [] : (await this.#directory.layout()).topics
    const names = existing.map(({ topic }) => topic)
    return subscribedTopics(topics, names)
  }
}
