import { Pending } from '../async/pending.js'
import type { Backends } from '../backends/backends.js'
import { durationMs, text } from '../config/option-types.js'
import { options, parseOptions } from '../config/parse-options.js'
import { DeimosError } from '../errors.js'
import type { Runtime } from '../runtime.js'
import { OpenKafkaTransaction } from './open-kafka-transaction.js'
import type { ProducerScopes } from './producer-scopes.js'
import { type SenderChoice, TransactionalSenders } from './transactional-senders.js'

export interface KafkaTransaction {
  /** Moves the group past this message if, and when, the transaction commits. A handler's metadata will do. */
  consumed(groupId: string, message: { topic: string; partition: number; offset: number }): void
}

export interface KafkaTransactionOptions {
  /** Fences the id's earlier holder, and aborts what that left open. By default a random one after `kafka.clientId`. */
  transactionalId?: string
  /** The broker aborts a transaction that is open for longer. */
  timeoutMs?: number
}

type Work<T> = (tx: KafkaTransaction) => T | Promise<T>

const transactionOptions = options({
  transactionalId: text.max(1000).optional(),
  timeoutMs: durationMs.min(1).default(60_000),
})

/** Runs Kafka transactions: those of one id in turn, others side by side. */
export class KafkaTransactions {
  readonly #runtime: Runtime
  readonly #backends: Backends
  readonly #scopes: ProducerScopes
  readonly #senders: TransactionalSenders
  readonly #running = new Pending()
  /** The last transaction of each id that is in use. */
  readonly #last = new Map<string, Promise<unknown>>()

  constructor(runtime: Runtime, backends: Backends, scopes: ProducerScopes) {
    this.#runtime = runtime
    this.#backends = backends
    this.#scopes = scopes
    this.#senders = new TransactionalSenders(runtime)
    backends.closers.push(async () => {
      await this.#running.settled()
      await this.#senders.close()
    })
  }

  async run<T>(work: Work<T>, given: KafkaTransactionOptions = {}): Promise<T> {
    const choice = parseOptions(transactionOptions, given, 'options of kafkaTransaction')
    this.#checkPlace(work)
    const id = choice.transactionalId
    if (id === undefined) return await this.#running.add(this.#run(work, choice))
    const turn = Promise.allSettled([this.#last.get(id)]).then(() => this.#run(work, choice))
    this.#last.set(id, turn)
    return await this.#running.add(turn).finally(() => {
      if (this.#last.get(id) === turn) this.#last.delete(id)
    })
  }

  #checkPlace(work: unknown): void {
    const outer = this.#scopes.diversion
    if (typeof work !== 'function') throw invalid('kafkaTransaction takes a function, and then its options.')
    if (outer instanceof OpenKafkaTransaction && !outer.sealed) {
      throw invalid('Kafka transactions do not nest. Publish in the outer one.')
    }
    if (this.#runtime.transactions.find()) {
      throw invalid(
        'A Kafka transaction cannot start inside deimos.transaction, whose rollback could not undo it. ' +
          'Publish through the outbox, or put deimos.transaction inside the Kafka transaction.',
      )
    }
  }

  async #run<T>(work: Work<T>, choice: SenderChoice): Promise<T> {
    const open = new OpenKafkaTransaction(this.#backends, this.#senders, choice)
    const tx: KafkaTransaction = { consumed: (groupId, message) => open.consumed(groupId, message) }
    try {
      const result = await this.#scopes.diverting(open, () => work(tx))
      open.sealed = true
      // A publish that was not awaited is part of it too.
      const errors = await open.calls.settled()
      if (errors.length > 0) throw errors[0]
      await open.commit()
      return result
    } catch (error) {
      open.sealed = true
      await open.calls.settled()
      await open.abort()
      throw error
    }
  }
}

function invalid(text: string): DeimosError {
  return new DeimosError('ARGUMENT_INVALID', text)
}
