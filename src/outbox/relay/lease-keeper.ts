import { Wakeup } from '../../async/wakeup.js'
import type { Queryable } from '../../database/queryable.js'
import { claimTopics, registerTopics, releaseTopic } from '../sql/leases.js'
import { LOOK_AROUND, notifyRelays } from '../sql/notify-relays.js'
import { type Census, heartbeat, retire } from '../sql/relays.js'
import type { RelayContext } from './relay-context.js'
import { TopicRelay } from './topic-relay.js'

/** Holds this relay's even share of the topics, with a TopicRelay for each. */
export class LeaseKeeper {
  readonly held = new Map<string, TopicRelay>()
  readonly wakeup = new Wakeup()
  /** Called when topics were taken, which may have rows already. */
  onTaken: () => void = () => {}
  readonly #context: RelayContext
  readonly #database: Queryable
  readonly #registered = new Set<string>()
  readonly #unregistered = new Set<string>()
  #leaving = false

  /** `database` must not queue behind the topics' statements. */
  constructor(context: RelayContext, database: Queryable) {
    this.#context = context
    this.#database = database
  }

  /** Makes sure that a topic with rows has a lease to be taken. */
  noticed(topic: string): void {
    if (this.#registered.has(topic) || this.#unregistered.has(topic)) return
    this.#unregistered.add(topic)
    this.wakeup.wake()
  }

  /** Renews the leases, takes free topics up to the share, and gives up those past it. */
  async balance(): Promise<void> {
    const { identity, runtime, probe } = this.#context
    await this.#register()
    const census = await heartbeat(this.#database, identity, runtime.settings.outbox.leaseMs, probe.reachesKafka)
    // Someone has cleared the table.
    if (census.topics < this.#registered.size) this.#registered.clear()
    const mine = new Set(census.mine)
    for (const [topic, relay] of this.held) if (!mine.has(topic)) void relay.stop()
    const kept = census.mine.filter((topic) => !this.held.get(topic)?.stopping)
    const share = shareOf(census, probe.reachesKafka)
    for (const topic of kept.slice(share)) void this.#shed(topic)
    const wanted = this.#leaving ? 0 : Math.min(census.free, share - kept.length)
    const claimed = wanted > 0 ? await claimTopics(this.#database, identity.id, wanted) : []
    const taken = [...kept.slice(0, share), ...claimed].filter((topic) => !this.#leaving && !this.held.has(topic))
    for (const topic of taken) this.#serve(topic)
    if (taken.length > 0) this.onTaken()
  }

  /** Lets each topic finish. The leases are still renewed meanwhile. */
  async finish(): Promise<void> {
    this.#leaving = true
    await Promise.all([...this.held.values()].map((relay) => relay.stop()))
  }

  async release(): Promise<void> {
    await retire(this.#database, this.#context.identity.id)
    await notifyRelays(this.#database, [LOOK_AROUND])
  }

  async #register(): Promise<void> {
    const topics = [...this.#unregistered]
    if (topics.length === 0) return
    await registerTopics(this.#database, topics)
    for (const topic of topics) {
      this.#unregistered.delete(topic)
      this.#registered.add(topic)
    }
  }

  #serve(topic: string): void {
    const { instruments } = this.#context.runtime
    const relay = new TopicRelay(this.#context, topic)
    this.held.set(topic, relay)
    this.#registered.add(topic)
    instruments.emit('relay.leased', { topic })
    void relay.ended.then(() => {
      this.held.delete(topic)
      instruments.emit('relay.released', { topic })
    })
  }

  /** If this fails, the next balance finds the topic still ours. */
  async #shed(topic: string): Promise<void> {
    const { database, identity, runtime } = this.#context
    try {
      await this.held.get(topic)?.stop()
      await releaseTopic(database, identity.id, topic)
      await notifyRelays(database, [LOOK_AROUND])
    } catch (err) {
      runtime.logger.debug({ topic, err }, 'Could not give up a topic')
    }
  }
}

/** Relays that cannot reach Kafka get none, unless no relay can. */
function shareOf({ topics, others, othersReachingKafka }: Census, reachesKafka: boolean): number {
  if (reachesKafka) return Math.ceil(topics / (othersReachingKafka + 1))
  return othersReachingKafka > 0 ? 0 : Math.ceil(topics / (others + 1))
}
