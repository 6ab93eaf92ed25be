import { Pending } from '../async/pending.js'
import { throwIfRefused } from '../backends/kafka-backend.js'
import type { PublishBackend } from '../backends/publish-backend.js'
import { DeimosError, isDeimosError } from '../errors.js'
import type { EncodedMessage } from '../kafka/messages.js'
import type { Sender, TransactionalSender } from '../kafka/sender.js'
import type { OutgoingMessage } from '../producers/outgoing-message.js'
import type { ProducerScopes } from '../producers/producer-scopes.js'
import type { Producers } from '../producers/producers.js'
import type { TopicProducer } from '../producers/topic-producer.js'
import type { Runtime } from '../runtime.js'
import type { Lease } from './lease.js'
import type { PollSettings } from './poll-options.js'

const LEAST_TRANSACTION_MS = 10_000

/** Sends one holder's messages straight to Kafka, and resolves only when the broker has them. */
export class DirectSends implements PublishBackend {
  readonly #runtime: Runtime
  readonly #scopes: ProducerScopes
  readonly #settings: PollSettings
  readonly #lease: Lease
  readonly #cancels = new Set<() => void>()
  #plain: Sender | undefined
  #fenced: Promise<TransactionalSender> | undefined
  #ended = false

  constructor({ runtime, scopes }: Producers, settings: PollSettings, lease: Lease) {
    this.#runtime = runtime
    this.#scopes = scopes
    this.#settings = settings
    this.#lease = lease
  }

  /** Takes the place of the producer's Kafka backend for this call, and not for those that its interceptors make. */
  publishFor(producer: TopicProducer, messages: OutgoingMessage[]): Promise<void> {
    const once = [this]
    const diversion = { calls: new Pending(), insteadOf: () => once.pop() }
    return this.#scopes.diverting(diversion, () => producer.publishMessages(messages))
  }

  publish(messages: readonly EncodedMessage[]): Promise<void> {
    const fencing = this.#settings.fencing ?? this.#runtime.settings.outbox.fencing
    return new Promise((resolve, reject) => {
      const cancel = (): void => reject(new DeimosError('STOPPED', `Poller "${this.#settings.name}" is stopping.`))
      if (this.#ended) return cancel()
      this.#cancels.add(cancel)
      const sent = fencing ? this.#sendFenced(messages) : this.#sendPlain(messages)
      sent.then(resolve, reject).finally(() => this.#cancels.delete(cancel))
    })
  }

  /** Gives up on what is in flight. Not named `close`, which would keep every turn's instance until the stop. */
  end(): void {
    this.#ended = true
    for (const cancel of this.#cancels) cancel()
    this.#plain?.close().catch(() => {})
    this.#fenced?.then((sender) => sender.close()).catch(() => {})
  }

  async #sendPlain(messages: readonly EncodedMessage[]): Promise<void> {
    this.#plain ??= this.#runtime.kafka.sender()
    await this.#lease.confirm()
    throwIfRefused(await this.#plain.send(messages), messages.length)
  }

  async #sendFenced(messages: readonly EncodedMessage[]): Promise<void> {
    this.#fenced ??= this.#fenceOthers()
    const sender = await this.#fenced
    try {
      const refusals = await sender.send(messages)
      // The rows that were not refused are sent again without the others.
      await (refusals.length > 0 ? sender.abort() : sender.commit())
      throwIfRefused(refusals, messages.length)
    } catch (error) {
      // After a takeover this is no failure of the poller, and is not reported as one.
      if (isDeimosError(error, 'KAFKA_FENCED')) await this.#lease.confirm()
      throw error
    }
  }

  /** The lease is confirmed last: from then on, whoever takes it over fences this sender before it sends. */
  async #fenceOthers(): Promise<TransactionalSender> {
    const { kafka, settings } = this.#runtime
    const transactionalId = `${settings.outbox.transactionalIdPrefix}-poller-${this.#lease.turn.salt}`
    const transactionTimeoutMs = Math.max(LEAST_TRANSACTION_MS, this.#settings.leaseMs)
    const sender = await kafka.transactionalSender({ transactionalId, transactionTimeoutMs }).catch((cause) => {
      if (!isDeimosError(cause, 'KAFKA_DENIED', 'KAFKA_FAILED')) throw cause
      const fix = `If Kafka transactions are not allowed, set "fencing: false" on poller "${this.#settings.name}".`
      throw new DeimosError(cause.code, `${cause.message} ${fix}`, { cause })
    })
    await this.#lease.confirm().catch(async (error) => {
      await sender.close()
      throw error
    })
    return sender
  }
}
