import { DeimosError } from '../../errors.js'
import { stopped } from '../failures.js'
import type { EncodedMessage, PartitionOffset } from '../messages.js'
import type { Refusal, TransactionalSender, TransactionalSenderOptions } from '../sender.js'
import type { MemoryBroker } from './memory-broker.js'
import type { MemoryWriter, Write } from './memory-writer.js'

interface Transaction extends Write {
  offsets: { groupId: string; offsets: PartitionOffset[] }[]
  timeout: NodeJS.Timeout
  /** The error of a rejected send, after which it can only be aborted. */
  spoiled?: unknown
}

export class MemoryTransactionalSender implements TransactionalSender {
  readonly #broker: MemoryBroker
  readonly #writer: MemoryWriter
  readonly #options: TransactionalSenderOptions
  #open: Transaction | undefined
  #ended: DeimosError | undefined

  constructor(broker: MemoryBroker, writer: MemoryWriter, options: TransactionalSenderOptions) {
    this.#broker = broker
    this.#writer = writer
    this.#options = options
    broker.holders.get(options.transactionalId)?.fence()
    broker.holders.set(options.transactionalId, this)
  }

  async send(messages: readonly EncodedMessage[]): Promise<Refusal[]> {
    const open = this.#begin()
    try {
      return this.#writer.write(messages, open)
    } catch (error) {
      open.spoiled = error
      throw error
    }
  }

  async sendOffsets(groupId: string, offsets: readonly PartitionOffset[]): Promise<void> {
    this.#begin().offsets.push({ groupId, offsets: offsets.map((each) => ({ ...each })) })
  }

  async commit(): Promise<void> {
    this.#requireUsable()
    for (const { groupId, offsets } of this.#open?.offsets ?? []) this.#broker.group(groupId).store(offsets)
    this.#finish('committed')
  }

  async abort(): Promise<void> {
    if (this.#ended) throw this.#ended
    this.#finish('aborted')
  }

  async close(): Promise<void> {
    this.#ended ??= stopped('sender')
    this.#finish('aborted')
  }

  fence(why = 'A newer sender has taken over'): void {
    const message = `${why}, so this sender can no longer use the transactional id "${this.#options.transactionalId}".`
    this.#ended ??= new DeimosError('KAFKA_FENCED', message)
    this.#finish('aborted')
  }

  #requireUsable(): void {
    const error = this.#ended ?? this.#open?.spoiled
    if (error) throw error
  }

  #begin(): Transaction {
    this.#requireUsable()
    this.#open ??= {
      outcome: { state: 'open' },
      logs: new Set(),
      offsets: [],
      timeout: setTimeout(() => this.fence('The transaction timed out'), this.#options.transactionTimeoutMs).unref(),
    }
    return this.#open
  }

  #finish(state: 'committed' | 'aborted'): void {
    const open = this.#open
    if (!open) return
    this.#open = undefined
    clearTimeout(open.timeout)
    open.outcome.state = state
    for (const log of open.logs) log.mark(open.outcome)
    this.#broker.topics.emit('data')
  }
}
