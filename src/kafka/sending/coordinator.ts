import { Semaphore } from '../../async/semaphore.js'
import { DeimosError } from '../../errors.js'
import type { Address } from '../connection-settings.js'
import { BrokerError } from './protocol/broker-errors.js'
import { findCoordinator, type Outcome, type Request } from './protocol/requests.js'
import type { Wire } from './wire.js'

/** The broker in charge of a transactional id or a group, wherever it moves. It gets one request at a time. */
export class Coordinator {
  /** How many requests were sent and got no reply. Such a one may still reach the broker, at any time. */
  strays = 0
  readonly #wire: Wire
  readonly #kind: 'group' | 'transaction'
  readonly #key: string
  readonly #turns = new Semaphore(1)
  #address: Address | undefined

  constructor(wire: Wire, kind: 'group' | 'transaction', key: string) {
    if (key === '' || Buffer.byteLength(key) > 32_767) {
      throw new DeimosError('ARGUMENT_INVALID', `The id of a ${kind} must have 1 to 32,767 bytes.`)
    }
    this.#wire = wire
    this.#kind = kind
    this.#key = key
  }

  /** One attempt, which is not made if it is no longer `wanted` when its turn comes. */
  ask<Reply extends Outcome>(request: Request<Reply>, doing: string, wanted: () => boolean): Promise<Reply> {
    return this.#turns.run(async () => {
      const address = this.#address ?? (await this.#find())
      if (!wanted()) throw new DeimosError('STOPPED', `It is too late to ${doing}.`)
      this.#address = undefined
      const reply = await this.#wire.ask(address, request, () => this.strays++)
      this.strays--
      const error = reply.code !== 0 && new BrokerError(reply.code, address, `${doing} ${this.#name}`)
      if (!BrokerError.is(error, 'NOT_COORDINATOR', 'COORDINATOR_NOT_AVAILABLE')) this.#address = address
      if (error) throw error
      return reply
    })
  }

  get #name(): string {
    return `${this.#kind} ${this.#key}`
  }

  async #find(): Promise<Address> {
    const { from, reply } = await this.#wire.askAny(findCoordinator(this.#kind, this.#key))
    if (reply.code === 0) return reply.address
    const error = new BrokerError(reply.code, from, `find the coordinator of ${this.#name}`)
    // This is how brokers without transactions answer.
    throw BrokerError.is(error, 'INVALID_REQUEST') ? new DeimosError('KAFKA_DENIED', error.message) : error
  }
}
