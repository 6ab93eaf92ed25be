import { Semaphore } from '../../async/semaphore.js'
import { DeimosError, isDeimosError } from '../../errors.js'
import type { EncodedMessage, PartitionOffset } from '../messages.js'
import type { Refusal, TransactionalSender, TransactionalSenderOptions } from '../sender.js'
import { BatchingSender } from './batching-sender.js'
import { Coordinator } from './coordinator.js'
import { BrokerError } from './protocol/broker-errors.js'
import { endTxn, initProducerId, nextEpoch, type ProducerIdentity } from './protocol/requests.js'
import { Retrier } from './retrier.js'
import type { SendingContext } from './sending-context.js'
import { Stopper } from './stopper.js'
import { type Ask, TransactionSession } from './transaction-session.js'

/** All that is thrown away after a failure, since its sequence numbers can no longer be trusted. */
interface Epoch {
  session: TransactionSession
  sender: BatchingSender
  stopper: Stopper
}

export class TransactingSender implements TransactionalSender {
  readonly #context: SendingContext
  readonly #options: Required<TransactionalSenderOptions>
  readonly #coordinator: Coordinator
  readonly #stopper: Stopper
  readonly #ask: Ask
  readonly #writes = new Set<Promise<unknown>>()
  /** Keeps calls in order. A write gives up its turn once it has begun, a commit or abort once it has ended. */
  readonly #turns = new Semaphore(1)
  #epoch!: Epoch
  /** The first rejection since the last abort. */
  #failure: { error: unknown } | undefined

  static async open(context: SendingContext, options: TransactionalSenderOptions): Promise<TransactingSender> {
    const sender = new TransactingSender(context, options)
    try {
      const request = initProducerId(options.transactionalId, options.transactionTimeoutMs)
      sender.#startEpoch(await sender.#ask(sender.#coordinator, request, 'start'))
      return sender
    } catch (error) {
      await sender.close()
      throw error
    }
  }

  private constructor(context: SendingContext, options: TransactionalSenderOptions) {
    this.#context = context
    this.#options = { ...options, deliveryTimeoutMs: options.deliveryTimeoutMs ?? context.settings.deliveryTimeoutMs }
    this.#coordinator = new Coordinator(context.wire, 'transaction', options.transactionalId)
    this.#stopper = new Stopper(context.closed)
    this.#ask = this.#askWith(new Retrier(context, this.#stopper.signal))
  }

  send(messages: readonly EncodedMessage[]): Promise<Refusal[]> {
    return this.#write(({ sender }) => sender.send(messages))
  }

  sendOffsets(groupId: string, offsets: readonly PartitionOffset[]): Promise<void> {
    return this.#write(async ({ session }) => {
      if (offsets.length > 0) await session.sendOffsets(groupId, offsets)
    })
  }

  commit(): Promise<void> {
    return this.#inTurn(async () => {
      await Promise.allSettled(this.#writes)
      if (this.#failure) throw this.#failure.error
      await this.#epoch.session.end('commit')
    })
  }

  abort(): Promise<void> {
    return this.#inTurn(async () => {
      if (isDeimosError(this.#failure?.error, 'KAFKA_FENCED')) throw this.#failure.error
      if (!this.#failure && this.#writes.size === 0) return await this.#epoch.session.end('abort')
      await this.#renew()
    })
  }

  async close(): Promise<void> {
    this.#stopper.stop()
  }

  /** Aborts what may be open, and moves to an epoch under which requests still on their way are turned down. */
  async #renew(): Promise<void> {
    const { holder } = this.#epoch.session
    this.#epoch.stopper.stop(new DeimosError('STOPPED', 'The Kafka transaction was aborted.'))
    await Promise.allSettled(this.#writes)
    // This comes first even if nothing is open, because a fenced sender that asks for an epoch ends its successor's
    // transaction.
    await this.#ask(this.#coordinator, endTxn(holder, 'abort'), 'abort').catch((error) => {
      if (!BrokerError.is(error, 'INVALID_TXN_STATE')) throw error
    })
    const request = nextEpoch(holder, this.#options.transactionTimeoutMs)
    this.#startEpoch(await this.#ask(this.#coordinator, request, 'restart'))
    this.#failure = undefined
  }

  #startEpoch({ id, epoch }: ProducerIdentity): void {
    const { transactionalId, deliveryTimeoutMs } = this.#options
    const stopper = new Stopper(this.#stopper.signal)
    const retrier = new Retrier(this.#context, stopper.signal)
    const holder = { transactionalId, id, epoch }
    const session = new TransactionSession(holder, this.#context.wire, this.#coordinator, this.#askWith(retrier))
    const sender = new BatchingSender(this.#context, { session, retrier, stopper, deliveryTimeoutMs })
    this.#epoch = { session, sender, stopper }
  }

  #askWith(retrier: Retrier): Ask {
    return (coordinator, request, doing) =>
      retrier.within(this.#options.deliveryTimeoutMs, (wanted) => coordinator.ask(request, doing, wanted))
  }

  async #write<T>(work: (epoch: Epoch) => Promise<T>): Promise<T> {
    const { write } = await this.#inTurn(async () => {
      if (this.#failure) throw this.#failure.error
      if (this.#epoch.session.spent) await this.#renew()
      const write = this.#noteFailure(() => work(this.#epoch)).finally(() => this.#writes.delete(write))
      this.#writes.add(write)
      return { write }
    })
    return await write
  }

  #inTurn<T>(work: () => Promise<T>): Promise<T> {
    return this.#turns.run(() => this.#noteFailure(work))
  }

  async #noteFailure<T>(work: () => Promise<T>): Promise<T> {
    try {
      this.#stopper.signal.throwIfAborted()
      return await work()
    } catch (error) {
      if (!this.#failure || isDeimosError(error, 'KAFKA_FENCED')) this.#failure = { error }
      throw error
    }
  }
}
