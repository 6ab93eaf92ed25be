import type { EntityManager } from 'typeorm'
import type { BatchMetadata, ConsumedMessage } from '../../consumers/delivery.js'
import { inTransaction } from '../../consumers/in-transaction.js'
import type { Runtime } from '../../runtime.js'
import { applyChanges } from './apply-changes.js'
import { bulkWriter } from './bulk-writer.js'
import type { Change, Session } from './change.js'
import { blamesMessage, writeAround } from './isolate.js'
import type { MessageReader } from './message-reader.js'
import type { EntityConsumerSettings } from './options.js'
import { saveWriter } from './save-writer.js'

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
    const write = (part: ConsumedMessage[], session: Session): Promise<ConsumedMessage[]> =>
      this.#write(session, reader, part)
    try {
      await this.#commit(
        metadata,
        (session) => write(messages, session),
        () => {
          hasCommitted = true
        },
      )
    } catch (error) {
      if (hasCommitted || all.length === 1 || !blamesMessage(error)) throw error
      let outcome: Awaited<ReturnType<typeof writeAround>> = { passed: [], applied: [], errors: [] }
      const inSavepoint = (part: ConsumedMessage[]): Promise<ConsumedMessage[]> =>
        this.#runtime.transactions.run((manager, database) => write(part, this.#session(manager, database)))
      const isolate = async (): Promise<ConsumedMessage[]> => {
        outcome = await writeAround(messages, inSavepoint)
        return outcome.applied
      }
      await this.#commit(metadata, isolate, undefined, () => {
        for (const { offset } of outcome.passed) done.add(offset)
        this.#done.set(partition, done)
      })
      if (outcome.errors.length > 0) throw outcome.errors[0]
    }
  }

  /** The callbacks wait for the real commit, which under a checkpoint comes later. `onDone` follows the hook. */
  #commit(
    metadata: BatchMetadata,
    work: (session: Session) => Promise<ConsumedMessage[]>,
    onCommit?: () => void,
    onDone?: () => void,
  ): Promise<void> {
    const { afterCommit } = this.#settings
    return inTransaction(this.#runtime, metadata, async (manager, database) => {
      const applied = await work(this.#session(manager, database))
      database.afterCommit(async () => {
        onCommit?.()
        if (applied.length > 0) await this.#runtime.transactions.outside(() => afterCommit?.(applied, metadata))
        onDone?.()
      })
    })
  }

  /** Gives the messages that no hook passed over. */
  async #write(session: Session, reader: MessageReader, messages: ConsumedMessage[]): Promise<ConsumedMessage[]> {
    const changes: Change[] = []
    const applied: ConsumedMessage[] = []
    for (const message of messages) {
      const change = await reader.read(message, session.manager)
      if (!change) continue
      changes.push(change)
      applied.push(message)
    }
    await applyChanges(session, reader.target, changes, this.#settings.compact)
    return applied
  }

  #session(manager: unknown, database: Session['database']): Session {
    const writer = this.#settings.mode === 'save' ? saveWriter : bulkWriter
    return { manager: manager as EntityManager, database, writer }
  }
}
