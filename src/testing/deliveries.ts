import type { TopicConsumer } from '../consumers/topic-consumer.js'
import { DeimosError } from '../errors.js'
import type { Features } from '../features.js'
import type { StoredMessage } from '../kafka/memory/memory-broker.js'
import { type Handlers, isRunning } from './handlers.js'
import type { SentLog } from './sent-log.js'

/** Past either of these, the handlers are taken to feed each other for ever. */
const MOST_ROUNDS = 500
const MOST_ADDED = 50_000

interface Call {
  consumer: TopicConsumer
  messages: [StoredMessage, ...StoredMessage[]]
}

/** How one message has fared with one consumer. */
interface Tries {
  /** Not the broker's: fed messages use offsets too, and one that is used twice would pass for a redelivery. */
  offset: number
  count: number
  isHandled: boolean
}

/** Hands each sent message once to each consumer of its topic. */
export class Deliveries {
  readonly #features: Features
  readonly #log: SentLog
  readonly #handlers: Handlers
  readonly #tries = new WeakMap<StoredMessage, Map<TopicConsumer, Tries>>()
  #isBusy = false

  constructor(features: Features, log: SentLog, handlers: Handlers) {
    this.#features = features
    this.#log = log
    this.#handlers = handlers
  }

  /** After a handler's error, the next call begins with the message that failed. */
  async run(): Promise<number> {
    if (this.#isBusy) throw invalid('A delivery is already running. Await each deliver().')
    this.#isBusy = true
    try {
      return await this.#rounds()
    } finally {
      this.#isBusy = false
    }
  }

  async #rounds(): Promise<number> {
    const { producers } = this.#features
    await producers.flush()
    const { journal } = this.#log.kafka.broker
    const before = journal.length
    for (let round = 0, handled = 0; ; round++) {
      const calls = this.#due()
      if (!calls[0]) return handled
      if (round === MOST_ROUNDS || journal.length - before > MOST_ADDED) {
        throw invalid(
          `The consumers keep publishing to topics that they read, such as "${calls[0].messages[0].topic}".`,
        )
      }
      for (const call of calls) handled += await this.#make(call)
      await producers.flush()
    }
  }

  /** In the order sent. A batch takes the place of its first message. */
  #due(): Call[] {
    const calls: Call[] = []
    const readers = new Map<string, TopicConsumer[]>()
    const batches = new Map<string, Call>()
    for (const message of this.#log.stored) {
      const { topic, partition } = message
      if (!readers.has(topic)) readers.set(topic, this.#handlers.readersOf(topic))
      for (const consumer of readers.get(topic) ?? []) {
        if (this.#tries.get(message)?.get(consumer)?.isHandled || consumer.isPaused({ topic, partition })) continue
        if (isRunning(this.#features, consumer)) {
          throw invalid(`Consumer "${consumer.name}" was started, and gets its messages by itself. Do not do both.`)
        }
        const name = JSON.stringify([consumer.name, topic, partition])
        const batch = consumer.kind === 'batch' ? batches.get(name) : undefined
        if (batch && batch.messages.length < consumer.settings.batch.maxMessages) batch.messages.push(message)
        else {
          const call: Call = { consumer, messages: [message] }
          batches.set(name, call)
          calls.push(call)
        }
      }
    }
    return calls
  }

  async #make({ consumer, messages }: Call): Promise<number> {
    const [{ topic, partition }] = messages
    // An earlier handler may have paused it.
    if (consumer.isPaused({ topic, partition })) return 0
    const place = { topic, partition, retryCount: this.#tries.get(messages[0])?.get(consumer)?.count ?? 0 }
    const tries = messages.map((message): Tries => {
      const byConsumer = this.#tries.get(message) ?? new Map<TopicConsumer, Tries>()
      const offset = this.#handlers.offsetFor(consumer, place, byConsumer.get(consumer)?.offset)
      const next = { offset, count: place.retryCount + 1, isHandled: false }
      this.#tries.set(message, byConsumer.set(consumer, next))
      return next
    })
    const arriving = messages.map((message, index) => ({ ...message, offset: tries[index]?.offset }))
    await this.#handlers.call(consumer, arriving, place)
    for (const each of tries) each.isHandled = true
    return messages.length
  }
}

function invalid(text: string): DeimosError {
  return new DeimosError('ARGUMENT_INVALID', text)
}
