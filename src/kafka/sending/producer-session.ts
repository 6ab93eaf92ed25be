import type { DeimosError } from '../../errors.js'
import type { TopicPartition } from '../messages.js'
import { BrokerError } from './protocol/broker-errors.js'
import { initProducerId, type ProducerIdentity } from './protocol/requests.js'
import type { Wire } from './wire.js'

/** Who writes, as the broker knows it. */
export interface ProducerSession {
  readonly transactionalId: string | null
  /** Readies a partition for a batch, and gives the identity that its sequence starts under. */
  enter(partition: TopicPartition): Promise<ProducerIdentity>
  /**
   * For a partition whose next sequence number is in doubt: gives an identity to start again from 0 under, or
   * `undefined` to take the one from `enter`. Throws `cause` if the session cannot go on.
   */
  restart(identity: ProducerIdentity, cause: DeimosError): ProducerIdentity | undefined
}

const MAX_EPOCH = 32_767

export class IdempotentSession implements ProducerSession {
  readonly transactionalId = null
  readonly #wire: Wire
  #identity: Promise<ProducerIdentity> | undefined

  constructor(wire: Wire) {
    this.#wire = wire
  }

  enter(): Promise<ProducerIdentity> {
    this.#identity ??= this.#register().catch((error) => {
      this.#identity = undefined
      throw error
    })
    return this.#identity
  }

  /** Under a higher epoch the broker also turns away an older batch that is still on its way. */
  restart({ id, epoch }: ProducerIdentity): ProducerIdentity | undefined {
    if (epoch < MAX_EPOCH) return { id, epoch: epoch + 1 }
    this.#identity = undefined
    return undefined
  }

  async #register(): Promise<ProducerIdentity> {
    const { from, reply } = await this.#wire.askAny(initProducerId(null, 0))
    if (reply.code !== 0) throw new BrokerError(reply.code, from, 'register a producer')
    return reply
  }
}
