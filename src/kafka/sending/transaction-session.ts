import { DeimosError } from '../../errors.js'
import type { PartitionOffset, TopicPartition } from '../messages.js'
import { partitionExists } from '../partitioner.js'
import { Coordinator } from './coordinator.js'
import { Gatherer } from './gatherer.js'
import type { ProducerSession } from './producer-session.js'
import {
  addOffsetsToTxn,
  addPartitionsToTxn,
  endTxn,
  type Outcome,
  type ProducerIdentity,
  type Request,
  type Transactor,
  txnOffsetCommit,
} from './protocol/requests.js'
import type { Wire } from './wire.js'

/** Asks a coordinator, with retries. `doing` completes "Kafka failed to", before the coordinator's subject. */
export type Ask = <Reply extends Outcome>(of: Coordinator, request: Request<Reply>, doing: string) => Promise<Reply>

/** The transactions of one epoch of a transactional id. */
export class TransactionSession implements ProducerSession {
  readonly holder: Transactor
  /** Whether this epoch is unfit for another transaction: a stray commit, say, would end that one halfway. */
  spent = false
  /** Whether the coordinator may have a transaction open. */
  #begun = false
  readonly #earlierStrays: number
  readonly #wire: Wire
  readonly #coordinator: Coordinator
  readonly #ask: Ask
  readonly #groups = new Map<string, Coordinator>()
  readonly #entered = new Map<string, Promise<ProducerIdentity>>()
  readonly #additions = new Gatherer<TopicPartition, ProducerIdentity>(async (partitions) => {
    await this.#ask(this.#coordinator, addPartitionsToTxn(this.holder, partitions), 'add partitions to')
    return this.holder
  })

  constructor(holder: Transactor, wire: Wire, coordinator: Coordinator, ask: Ask) {
    this.holder = holder
    this.#wire = wire
    this.#coordinator = coordinator
    this.#ask = ask
    this.#earlierStrays = coordinator.strays
  }

  get transactionalId(): string {
    return this.holder.transactionalId
  }

  enter(at: TopicPartition): Promise<ProducerIdentity> {
    const name = `${at.partition} ${at.topic}`
    let entered = this.#entered.get(name)
    if (!entered) {
      this.#begun = true
      entered = this.#additions.add(at)
      entered.catch(() => this.#entered.delete(name))
      this.#entered.set(name, entered)
    }
    return entered
  }

  restart(_: ProducerIdentity, cause: DeimosError): never {
    throw cause
  }

  async sendOffsets(groupId: string, offsets: readonly PartitionOffset[]): Promise<void> {
    for (const offset of offsets) checkOffset(offset)
    const group = this.#groups.get(groupId) ?? new Coordinator(this.#wire, 'group', groupId)
    this.#groups.set(groupId, group)
    const commit = txnOffsetCommit(this.holder, groupId, offsets)
    this.#begun = true
    await this.#ask(this.#coordinator, addOffsetsToTxn(this.holder, groupId), 'add offsets to')
    await this.#ask(group, commit, 'store the offsets of')
  }

  async end(result: 'commit' | 'abort'): Promise<void> {
    if (!this.#begun) return
    await this.#ask(this.#coordinator, endTxn(this.holder, result), result)
    this.#begun = false
    this.#entered.clear()
    this.spent =
      this.#coordinator.strays > this.#earlierStrays || [...this.#groups.values()].some(({ strays }) => strays > 0)
  }
}

function checkOffset({ topic, partition, offset }: PartitionOffset): void {
  if (partitionExists(partition, 2 ** 31) && Number.isSafeInteger(offset) && offset >= 0) return
  const text = `Cannot store offset ${offset} for partition ${partition} of ${topic}.`
  throw new DeimosError('ARGUMENT_INVALID', `${text} Give both as whole numbers from 0.`)
}
