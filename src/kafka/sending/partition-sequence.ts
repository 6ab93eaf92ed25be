import { DeimosError, isDeimosError } from '../../errors.js'
import { type Address, formatAddress } from '../connection-settings.js'
import type { TopicPartition } from '../messages.js'
import type { BatchCarrier } from './batch-carrier.js'
import type { ProducerSession } from './producer-session.js'
import { BrokerError } from './protocol/broker-errors.js'
import type { RecordBatch } from './protocol/record-batch.js'
import type { ProducerIdentity } from './protocol/requests.js'
import type { Patience, Retrier } from './retrier.js'
import type { SendingContext } from './sending-context.js'
import { METADATA_LAG_RETRIES } from './topic-leaders.js'

const NOT_WRITTEN = ['UNKNOWN_TOPIC_OR_PARTITION', 'NOT_LEADER_OR_FOLLOWER', 'NOT_ENOUGH_REPLICAS'] as const

/** What the topics and partitions of one sender share. */
export interface SenderContext extends SendingContext {
  session: ProducerSession
  carrier: BatchCarrier
  retrier: Retrier
}

/** The topic was made again, smaller, after the batch was dealt to this partition. */
class PartitionGone extends DeimosError {}

/** One batch's attempts so far. */
interface Attempts {
  /** A retry sends the same bytes, by which the broker knows a batch that it has already. */
  bytes?: Buffer
  lastLeader?: string
  /** Whether an earlier attempt may have been written. */
  inDoubt: boolean
}

/** Writes one partition's batches, one at a time, and numbers them so that none is written twice or skipped. */
export class PartitionSequence {
  readonly #sender: SenderContext
  readonly #at: TopicPartition
  #identity: ProducerIdentity | undefined
  #next = 0
  /** Why the broker may expect another number than `#next`. */
  #lost: DeimosError | undefined

  constructor(sender: SenderContext, at: TopicPartition) {
    this.#sender = sender
    this.#at = at
  }

  /** Retries while it is `wanted`. Resolves to the broker's refusal of the batch, if any. */
  async write(batch: RecordBatch, wanted: () => boolean): Promise<DeimosError | undefined> {
    this.#recover()
    const attempts: Attempts = { inDoubt: false }
    const { retrier, session } = this.#sender
    const patience: Patience = {
      topic: this.#at.topic,
      wanted: (error, retries) => {
        // A transaction cannot number a partition afresh.
        if (this.#lost && session.transactionalId) return false
        return wanted() && !(error instanceof PartitionGone && retries >= METADATA_LAG_RETRIES)
      },
    }
    try {
      await retrier.run(() => this.#attempt(batch, attempts), patience)
      this.#next = (this.#next + batch.count) % 2 ** 31
      return undefined
    } catch (error) {
      const refused = isRefusal(error)
      // Were its numbers used again, the broker could take the next batch for this one, and drop it.
      if (refused ? attempts.inDoubt : attempts.lastLeader) this.#lost = this.#unknownOutcome(attempts, error)
      if (!refused) throw error
      this.#recover()
      return error
    }
  }

  async #attempt(batch: RecordBatch, attempts: Attempts): Promise<void> {
    const { session, carrier, leaders, settings } = this.#sender
    let written = false
    try {
      this.#recover()
      const identity = await session.enter(this.#at)
      this.#identity ??= identity
      const stamp = { ...this.#identity, sequence: this.#next, transactional: session.transactionalId !== null }
      attempts.bytes ??= await batch.encode(stamp, settings.compression)
      const leader = await this.#leader()
      const onWrite = (): void => {
        written = true
        // A leader that steps down answers NOT_LEADER_OR_FOLLOWER for a batch that its successor may have.
        if (attempts.lastLeader && attempts.lastLeader !== formatAddress(leader)) attempts.inDoubt = true
        attempts.lastLeader = formatAddress(leader)
      }
      await carrier.carry(leader, { ...this.#at, bytes: attempts.bytes, onWrite })
    } catch (error) {
      if (BrokerError.is(error, 'DUPLICATE_SEQUENCE_NUMBER')) return
      if (BrokerError.is(error, 'OUT_OF_ORDER_SEQUENCE_NUMBER', 'UNKNOWN_PRODUCER_ID')) {
        this.#lost = error as DeimosError
        attempts.bytes = undefined
      }
      if (isRefusal(error)) throw error
      if (written && !BrokerError.is(error, ...NOT_WRITTEN)) attempts.inDoubt = true
      leaders.forget(this.#at.topic)
      throw error
    }
  }

  async #leader(): Promise<Address> {
    const { topic, partition } = this.#at
    const leaders = await this.#sender.leaders.of(topic)
    const leader = leaders[partition]
    if (leader) return leader
    const text = `Kafka at ${this.#sender.wire.addresses} has no leader for partition ${partition} of ${topic}.`
    if (partition < leaders.length) throw new DeimosError('KAFKA_UNAVAILABLE', text)
    throw new PartitionGone('TOPIC_NOT_FOUND', `${text} The topic has fewer partitions than it had. Send again.`)
  }

  #recover(): void {
    if (!this.#lost || !this.#identity) return
    this.#identity = this.#sender.session.restart(this.#identity, this.#lost)
    this.#next = 0
    this.#lost = undefined
  }

  #unknownOutcome({ lastLeader }: Attempts, cause: unknown): DeimosError {
    const { topic, partition } = this.#at
    const text = `Kafka at ${lastLeader} left the outcome of a write to partition ${partition} of ${topic} unknown.`
    return new DeimosError('KAFKA_UNAVAILABLE', `${text} Abort the transaction, and try again.`, { cause })
  }
}

function isRefusal(error: unknown): error is DeimosError {
  return isDeimosError(error, 'MESSAGE_TOO_LARGE', 'MESSAGE_REFUSED')
}
