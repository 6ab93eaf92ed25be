import { randomUUID } from 'node:crypto'
import { type KafkaSettings, kafkaConfig } from '../../config/kafka-config.js'
import type { Admin } from '../admin.js'
import type { KafkaClient } from '../client.js'
import { checkGroupId, stopped } from '../failures.js'
import type { Fetcher, FetcherOptions } from '../fetcher.js'
import type { GroupMember, GroupOptions } from '../group.js'
import { OpenParts } from '../reading/open-parts.js'
import { checkSubscription } from '../reading/subscription.js'
import type { Sender, TransactionalSender, TransactionalSenderOptions } from '../sender.js'
import { copyContents } from './copy-message.js'
import { memoryAdmin } from './memory-admin.js'
import { MemoryBroker, type StoredMessage } from './memory-broker.js'
import { MemoryFetcher } from './memory-fetcher.js'
import { MemoryTransactionalSender } from './memory-transactions.js'
import { MemoryWriter } from './memory-writer.js'

/** A client of a broker inside this process. A topic that a send creates has one partition. */
export class MemoryKafka implements KafkaClient {
  readonly admin: Admin
  /** Give it to another client to share the data. */
  readonly broker: MemoryBroker
  readonly #clientId: string
  readonly #writer: MemoryWriter
  readonly #parts = new OpenParts()

  constructor(settings: KafkaSettings = kafkaConfig.parse({}), broker = new MemoryBroker()) {
    this.broker = broker
    this.admin = memoryAdmin(broker)
    this.#clientId = settings.clientId
    this.#writer = new MemoryWriter(broker, settings)
  }

  /** The committed messages of one topic, or of all, in the order sent. */
  messages(topic?: string): StoredMessage[] {
    return this.broker.journal
      .filter(({ message, outcome }) => outcome.state === 'committed' && (topic ?? message.topic) === message.topic)
      .map(({ message }) => ({ ...message, ...copyContents(message) }))
  }

  /** Forgets every topic, message and offset. */
  reset(): void {
    this.broker.reset()
  }

  sender(): Sender {
    let closed = false
    return {
      send: async (messages) => {
        if (closed) throw stopped('sender')
        return this.#writer.write(messages, { outcome: { state: 'committed' }, logs: new Set() })
      },
      close: this.#parts.add(async () => {
        closed = true
      }),
    }
  }

  async transactionalSender(options: TransactionalSenderOptions): Promise<TransactionalSender> {
    const sender = new MemoryTransactionalSender(this.broker, this.#writer, options)
    return {
      send: (messages) => sender.send(messages),
      sendOffsets: (groupId, offsets) => sender.sendOffsets(groupId, offsets),
      commit: () => sender.commit(),
      abort: () => sender.abort(),
      close: this.#parts.add(() => sender.close()),
    }
  }

  fetcher(options: FetcherOptions): Fetcher {
    const fetcher = new MemoryFetcher(this.broker.topics, options)
    return { fetch: (from, signal) => fetcher.fetch(from, signal), close: this.#parts.add(() => fetcher.close()) }
  }

  groupMember(options: GroupOptions): GroupMember {
    const group = this.broker.group(options.groupId)
    const memberId = `${this.#clientId}-${randomUUID()}`
    let left = false
    return {
      join: async () => {
        if (left) throw stopped('group member')
        checkGroupId(options.groupId)
        checkSubscription(options.topics)
        return await group.join({ memberId, clientId: this.#clientId, options })
      },
      leave: this.#parts.add(async () => {
        left = true
        group.leave(memberId, stopped('group member'))
      }),
    }
  }

  /** Closes what this client has made so far. The data stays, and the client can be used again. */
  async close(): Promise<void> {
    await this.#parts.close()
  }
}
