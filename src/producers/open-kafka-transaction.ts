import { Pending } from '../async/pending.js'
import type { Backends } from '../backends/backends.js'
import type { BackendChoice, PublishBackend } from '../backends/publish-backend.js'
import { isTopicName } from '../config/option-types.js'
import { DeimosError, isDeimosError } from '../errors.js'
import type { EncodedMessage, PartitionOffset } from '../kafka/messages.js'
import type { Diversion } from './producer-scopes.js'
import type { OpenSender, SenderChoice, TransactionalSenders } from './transactional-senders.js'

/** One Kafka transaction, from its first publish to its end. It reaches the broker only once it has to. */
export class OpenKafkaTransaction implements Diversion {
  readonly calls = new Pending()
  /** Whether it takes no new publishes. */
  sealed = false
  readonly #backends: Backends
  readonly #senders: TransactionalSenders
  readonly #choice: SenderChoice
  readonly #offsets = new Map<string, Map<string, PartitionOffset>>()
  /** For the `test` backend and users' own, which get their messages after the commit. */
  readonly #held: { backend: PublishBackend; messages: readonly EncodedMessage[] }[] = []
  readonly #sends = new Pending()
  #open: Promise<OpenSender> | undefined
  #failure: { error: unknown } | undefined
  #ended = false

  constructor(backends: Backends, senders: TransactionalSenders, choice: SenderChoice) {
    this.#backends = backends
    this.#senders = senders
    this.#choice = choice
  }

  insteadOf(choice: BackendChoice, inDatabaseTransaction: boolean): PublishBackend | undefined {
    const backend = this.#backends.get(choice)
    // Its fate is that of the database's transaction: an abort here must not lose a committed change.
    if (inDatabaseTransaction && backend.publishInTransaction) return undefined
    if (this.sealed) throw ended()
    return {
      publish: async (messages) => {
        if (this.#ended) throw ended()
        if (reachesKafka(choice)) await this.#sends.add(this.#send(messages))
        else this.#held.push({ backend, messages })
      },
    }
  }

  consumed(groupId: string, message: PartitionOffset): void {
    if (this.sealed) throw ended()
    const { topic, partition, offset } = message ?? {}
    const isPlace = typeof topic === 'string' && isTopicName(topic) && [partition, offset].every(isWhole)
    if (typeof groupId !== 'string' || groupId === '' || !isPlace) {
      const text =
        "consumed takes a group id and a message's { topic, partition, offset }, such as a handler's metadata."
      throw new DeimosError('ARGUMENT_INVALID', text)
    }
    const group = this.#offsets.get(groupId) ?? new Map<string, PartitionOffset>()
    const name = `${partition} ${topic}`
    group.set(name, { topic, partition, offset: Math.max(offset + 1, group.get(name)?.offset ?? 0) })
    this.#offsets.set(groupId, group)
  }

  /** Follows the end of its calls. After a rejection, call `abort`. */
  async commit(): Promise<void> {
    this.#ended = true
    await this.#sends.settled()
    if (this.#failure) throw this.#failure.error
    const storesOffsets = this.#offsets.size > 0 && !this.#backends.isTesting
    if (this.#open || storesOffsets) {
      const open = await this.#sender()
      for (const [groupId, offsets] of this.#offsets) await open.sender.sendOffsets(groupId, [...offsets.values()])
      await open.sender.commit().catch(explainCommit)
      this.#open = undefined
      this.#senders.keep(open)
    }
    await Promise.all(this.#held.map(({ backend, messages }) => this.#backends.publishCommitted(backend, messages)))
  }

  /** Never rejects: the broker itself aborts what is left open, after the timeout. */
  async abort(): Promise<void> {
    this.#ended = true
    const open = await this.#open?.catch(() => undefined)
    await open?.sender.abort().then(
      () => this.#senders.keep(open),
      () => open.sender.close(),
    )
  }

  #sender(): Promise<OpenSender> {
    this.#open ??= this.#senders.take(this.#choice)
    return this.#open
  }

  /** A failed send spoils the transaction even if its error is caught, since a part of its list may be written. */
  async #send(messages: readonly EncodedMessage[]): Promise<void> {
    try {
      const { sender } = await this.#sender()
      const [refusal] = await sender.send(messages)
      if (refusal) throw refusal.error
    } catch (error) {
      this.#failure ??= { error }
      throw error
    }
  }
}

function reachesKafka(choice: BackendChoice): boolean {
  return typeof choice === 'string' && choice !== 'test'
}

function isWhole(value: number): boolean {
  return Number.isSafeInteger(value) && value >= 0
}

function ended(): DeimosError {
  return new DeimosError('TRANSACTION_ENDED', 'The Kafka transaction has ended. Await each publish inside its work.')
}

function explainCommit(cause: unknown): never {
  if (!isDeimosError(cause, 'KAFKA_UNAVAILABLE')) throw cause
  const text = `It is not known whether the Kafka transaction committed: ${cause.message}`
  throw new DeimosError(cause.code, text, { cause })
}
