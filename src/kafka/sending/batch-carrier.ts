import { type Address, formatAddress } from '../connection-settings.js'
import { Gatherer } from './gatherer.js'
import { BrokerError } from './protocol/broker-errors.js'
import { type PartitionBatch, type PartitionOutcome, produce } from './protocol/requests.js'
import type { SendingContext } from './sending-context.js'

const MAX_REQUEST_BYTES = 4 * 1024 * 1024
const UNKNOWN_SERVER_ERROR = -1

export interface OutgoingBatch extends PartitionBatch {
  /** Called once the batch may reach the broker. */
  onWrite(): void
}

/** Puts the batches that one sender has ready for one broker into one request. */
export class BatchCarrier {
  readonly #context: SendingContext
  readonly #transactionalId: string | null
  readonly #requests = new Map<string, Gatherer<OutgoingBatch, PartitionOutcome[]>>()

  constructor(context: SendingContext, transactionalId: string | null) {
    this.#context = context
    this.#transactionalId = transactionalId
  }

  /** One attempt. */
  async carry(leader: Address, batch: OutgoingBatch): Promise<void> {
    const { topic, partition, bytes } = batch
    const outcomes = await this.#requestsTo(leader).add(batch, bytes.length)
    const code = outcomes.find((each) => each.partition === partition && each.topic === topic)?.code
    if (code === 0) return
    throw new BrokerError(code ?? UNKNOWN_SERVER_ERROR, leader, `write to partition ${partition} of ${topic}`)
  }

  #requestsTo(leader: Address): Gatherer<OutgoingBatch, PartitionOutcome[]> {
    const { wire, settings } = this.#context
    const name = formatAddress(leader)
    let requests = this.#requests.get(name)
    if (!requests) {
      requests = new Gatherer((batches) => {
        return wire.ask(leader, produce(this.#transactionalId, settings.requestTimeoutMs, batches), () => {
          for (const batch of batches) batch.onWrite()
        })
      }, MAX_REQUEST_BYTES)
      this.#requests.set(name, requests)
    }
    return requests
  }
}
