import { Pending } from '../async/pending.js'
import { throwIfRefused } from '../backends/kafka-backend.js'
import { DeimosError } from '../errors.js'
import type { Features } from '../features.js'
import type { StoredMessage } from '../kafka/memory/memory-broker.js'
import { MemoryKafka } from '../kafka/memory/memory-kafka.js'
import type { EncodedMessage } from '../kafka/messages.js'
import { type Contents, decodeSent } from './decode-sent.js'

/** Rides on a message through the broker in memory, which keeps what it does not know. */
const DECODED = Symbol('decoded')
type Tagged = EncodedMessage & { [DECODED]?: { contents?: Contents } }

export interface Sent extends Contents {
  stored: StoredMessage
}

/** The broker in memory. Its messages are decoded as they arrive, so that an assertion need not be awaited. */
export class SentLog {
  readonly kafka: MemoryKafka
  readonly #features: Features
  readonly #decoding = new Pending()
  #seen = 0

  constructor(features: Features) {
    this.#features = features
    this.kafka = new MemoryKafka({ ...features.runtime.settings.kafka, autoCreateTopics: true })
    // The relay and the consumers' dead letters write to the broker themselves.
    this.kafka.broker.topics.on('data', () => {
      const { journal } = this.kafka.broker
      for (const { message } of journal.slice(this.#seen)) if (!(DECODED in message)) this.#decode(message, message)
      this.#seen = journal.length
    })
    this.#createTopics()
  }

  /** Starts to decode the messages, and gives the function that sends them. */
  prepare(messages: readonly EncodedMessage[]): () => Promise<void> {
    const copies = messages.map((message) => this.#decode(message, { ...message }))
    return async () => {
      for (const message of copies) this.makeRoom(message)
      const sender = this.kafka.sender()
      throwIfRefused(await sender.send(copies).finally(() => sender.close()), copies.length)
    }
  }

  async decoded(): Promise<void> {
    await this.#decoding.settled()
  }

  /** In the order sent. */
  get stored(): StoredMessage[] {
    return this.kafka.broker.journal
      .filter(({ outcome }) => outcome.state === 'committed')
      .map(({ message }) => message)
  }

  get all(): Sent[] {
    return this.stored.map((stored) => {
      const contents = (stored as Tagged)[DECODED]?.contents
      if (contents) return { ...contents, stored }
      const text = `A message for "${stored.topic}" is still on its way. Await its publish, or deimos.flush().`
      throw new DeimosError('ARGUMENT_INVALID', text)
    })
  }

  /** Only a declared topic is known to lack the partition that a message names. */
  makeRoom({ topic, partition = 0 }: Pick<EncodedMessage, 'topic' | 'partition'>): void {
    const { topics } = this.kafka.broker
    if (!topics.find(topic)) topics.create({ topic })
    const isDeclared = this.#features.runtime.settings.topics[topic]?.partitions !== undefined
    if (!isDeclared && partition >= topics.get(topic).logs.length) topics.grow(topic, partition + 1)
  }

  clear(): void {
    this.kafka.reset()
    this.#createTopics()
  }

  #decode(message: EncodedMessage, tagged: Tagged): Tagged {
    const contents = decodeSent(this.#features, message)
    const slot = contents instanceof Promise ? {} : { contents }
    if (contents instanceof Promise)
      this.#decoding.add(contents.then((ready) => Object.assign(slot, { contents: ready })))
    tagged[DECODED] = slot
    return tagged
  }

  #createTopics(): void {
    const { runtime, producers, consumers } = this.#features
    const { topics } = this.kafka.broker
    for (const [topic, declared] of Object.entries(runtime.settings.topics)) {
      const config = Object.fromEntries(Object.entries(declared.config).map(([name, value]) => [name, String(value)]))
      topics.create({ topic, partitions: declared.partitions, config })
    }
    for (const { topic } of producers.all) topics.create({ topic })
    for (const topic of consumers.all.flatMap(({ subscription }) => subscription.names)) topics.create({ topic })
  }
}
