import { deliverDirectly } from '../consumers/deliver-directly.js'
import { ownerOf } from '../consumers/owner.js'
import type { TopicConsumer } from '../consumers/topic-consumer.js'
import type { Features } from '../features.js'
import type { EncodedMessage } from '../kafka/messages.js'
import type { SentLog } from './sent-log.js'

export interface Place {
  topic: string
  partition: number
  retryCount: number
}

export type Arriving = EncodedMessage & { offset?: number | undefined }

/** Calls consumers as a worker would: started first, in no transaction, and with offsets that rise. */
export class Handlers {
  readonly #features: Features
  readonly #log: SentLog
  readonly #started = new Map<TopicConsumer, Promise<void>>()
  readonly #offsets = new Map<string, number>()

  constructor(features: Features, log: SentLog) {
    this.#features = features
    this.#log = log
  }

  /** Those that would get a message of this topic: one of each group, and none that is disabled. */
  readersOf(topic: string): TopicConsumer[] {
    const { runtime, consumers } = this.#features
    const { disabled } = runtime.settings.consumers
    const isOff = ({ name, groupId, settings }: TopicConsumer): boolean =>
      settings.disabled || (Array.isArray(disabled) ? disabled.includes(name) || disabled.includes(groupId) : disabled)
    const enabled = consumers.all.filter((each) => !isOff(each))
    const groupOf = ({ groupId }: TopicConsumer): TopicConsumer[] => enabled.filter((each) => each.groupId === groupId)
    return enabled.filter((each) => ownerOf(topic, groupOf(each)) === each)
  }

  /** The next offset of a consumer's partition, unless one is given. */
  offsetFor(consumer: TopicConsumer, { topic, partition }: Place, given?: number): number {
    const name = JSON.stringify([consumer.name, topic, partition])
    const next = this.#offsets.get(name) ?? 0
    this.#offsets.set(name, Math.max(next, (given ?? next) + 1))
    return given ?? next
  }

  async call(consumer: TopicConsumer, messages: readonly Arriving[], place: Place): Promise<void> {
    const raws = messages.map(({ key, value, headers, timestamp = Date.now(), offset }) => {
      return { key, value, headers, timestamp, offset: this.offsetFor(consumer, place, offset) }
    })
    // The handler may commit its offset in a Kafka transaction.
    this.#log.makeRoom(place)
    await this.#features.runtime.transactions.outside(async () => {
      await this.#start(consumer)
      await deliverDirectly(consumer, raws, place)
    })
  }

  /** Runs the `stop` hooks of those that were started here. One that fails does not keep the others from running. */
  async stop(): Promise<void> {
    const started = [...this.#started.keys()]
    this.#started.clear()
    const results = await Promise.allSettled(started.map(async ({ handler }) => handler.stop?.()))
    for (const result of results) if (result.status === 'rejected') throw result.reason
  }

  forgetOffsets(): void {
    this.#offsets.clear()
  }

  async #start(consumer: TopicConsumer): Promise<void> {
    if (isRunning(this.#features, consumer)) return
    const begin = async (): Promise<void> => {
      await consumer.extension.start?.()
      await consumer.handler.start?.()
    }
    const starting = this.#started.get(consumer) ?? begin()
    this.#started.set(consumer, starting)
    await starting.catch((error) => {
      this.#started.delete(consumer)
      throw error
    })
  }
}

/** Whether `deimos.start` runs it. */
export function isRunning({ executor }: Features, consumer: TopicConsumer): boolean {
  return executor.workers.some(({ worker }) =>
    (worker as { consumers?: readonly TopicConsumer[] }).consumers?.includes(consumer),
  )
}
