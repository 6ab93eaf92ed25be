import type { EntityManager } from 'typeorm'
import type { BatchMetadata, ConsumedMessage } from '../../consumers/delivery.js'
import { inTransaction } from '../../consumers/in-transaction.js'
import { sqlStateOf } from '../../database/database-errors.js'
import type { Queryable } from '../../database/queryable.js'
import type { Runtime } from '../../runtime.js'
import { applyChanges } from './apply-changes.js'
import { bulkWriter } from './bulk-writer.js'
import type { Change } from './change.js'
import { blamesMessage, writeAround } from './isolate.js'
import type { MessageReader } from './message-reader.js'
import type { EntityConsumerSettings } from './options.js'
import { saveWriter } from './save-writer.js'

const UNIQUE_VIOLATION = '23505'

/** Writes deliveries to an entity's table, each in one transaction. */
export class EntityHandler {
  readonly #runtime: Runtime
  readonly #settings: EntityConsumerSettings
  /** By partition, the offsets of a failing batch that are in the table, so that its retries leave them out. */
  readonly #done = new Map<string, Set<number>>()

  constructor(runtime: Runtime, settings: EntityConsumerSettings) {
    this.#runtime = runtime
    this.#settings = settings
  }

  async handle(reader: MessageReader, all: ConsumedMessage[], metadata: BatchMetadata): Promise<void> {
    const partition = `${metadata.topic}/${metadata.partition}/${metadata.replayed}`
    if (metadata.retryCount === 0) this.#done.delete(partition)
    const done = this.#done.get(partition) ?? new Set()
    const messages = all.filter(({ offset }) => !done.has(offset))
    let hasCommitted = false
    try {
      await inTransaction(this.#runtime, metadata, async (manager, transaction) => {
        const applied = await this.#write(manager, transaction, reader, messages)
        transaction.afterCommit(() => {
          hasCommitted = true
          return this.#report(applied, metadata)
        })
      })
    } catch (error) {
      // Even a single message may have lost the race to insert its key, and will find the row now.
      const mayPass = all.length > 1 || sqlStateOf(error) === UNIQUE_VIOLATION
      if (hasCommitted || !mayPass || !blamesMessage(error)) throw error
      this.#done.set(partition, done)
      await this.#writeInParts(reader, messages, metadata, done)
    }
  }

  /** Commits the messages that can be written, and then throws the error of the first that cannot. */
  async #writeInParts(
    reader: MessageReader,
    messages: ConsumedMessage[],
    metadata: BatchMetadata,
    done: Set<number>,
  ): Promise<void> {
    const inSavepoint = (part: ConsumedMessage[]): Promise<ConsumedMessage[]> =>
      this.#runtime.transactions.run((manager, transaction) => this.#write(manager, transaction, reader, part))
    const errors = await inTransaction(this.#runtime, metadata, async (_, transaction) => {
      const { passed, applied, errors } = await writeAround(messages, inSavepoint)
      // Under a checkpoint the real commit comes later, if at all.
      transaction.afterCommit(async () => {
        await this.#report(applied, metadata)
        for (const { offset } of passed) done.add(offset)
        // Middleware may have made several messages of one offset.
        for (const message of messages) if (!passed.has(message)) done.delete(message.offset)
      })
      return errors
    })
    if (errors.length > 0) throw errors[0]
  }

  /** Gives the messages that no hook passed over. */
  async #write(
    handle: unknown,
    database: Queryable,
    reader: MessageReader,
    messages: ConsumedMessage[],
  ): Promise<ConsumedMessage[]> {
    const { mode, compact } = this.#settings
    const manager = handle as EntityManager
    const changes: Change[] = []
    const applied: ConsumedMessage[] = []
    for (const message of messages) {
      const change = await reader.read(message, manager)
      if (!change) continue
      changes.push(change)
      applied.push(message)
    }
    const writer = mode === 'save' ? saveWriter : bulkWriter
    await applyChanges({ manager, database, writer }, reader.target, changes, compact)
    return applied
  }

  async #report(applied: ConsumedMessage[], metadata: BatchMetadata): Promise<void> {
    if (applied.length === 0) return
    await this.#runtime.transactions.outside(() => this.#settings.afterCommit?.(applied, metadata))
  }
}
