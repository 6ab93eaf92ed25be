import type { KafkaSettings } from '../../config/kafka-config.js'
import { type Address, formatAddress, resolveBrokers } from '../connection-settings.js'
import { BrokerLinks } from './broker-links.js'
import type { OpenLink } from './link.js'
import type { Request } from './protocol/requests.js'

/** Carries requests to a cluster's brokers. Each call is one attempt. */
export class Wire {
  /** The cluster's brokers, as last heard. */
  brokers: Address[] = []
  readonly #settings: KafkaSettings
  readonly #openLink: OpenLink
  readonly #closed: AbortSignal
  readonly #links = new Map<string, BrokerLinks>()
  #contact: Promise<Address> | undefined
  #turn = 0

  constructor(settings: KafkaSettings, openLink: OpenLink, closed: AbortSignal) {
    this.#settings = settings
    this.#openLink = openLink
    this.#closed = closed
  }

  /** The addresses in use, for error messages. */
  get addresses(): string {
    return (this.brokers.length > 0 ? this.brokers.map(formatAddress) : [...this.#links.keys()]).join(', ')
  }

  ask<Reply>(address: Address, request: Request<Reply>, onWrite?: () => void): Promise<Reply> {
    const name = formatAddress(address)
    let links = this.#links.get(name)
    if (!links) {
      links = new BrokerLinks(address, this.#openLink, this.#closed)
      this.#links.set(name, links)
    }
    return links.ask(request, onWrite)
  }

  /** Keeps to one broker until it fails; the next call then tries another. */
  async askAny<Reply>(request: Request<Reply>): Promise<{ from: Address; reply: Reply }> {
    this.#contact ??= this.#nextContact()
    const contact = this.#contact
    try {
      const from = await contact
      return { from, reply: await this.ask(from, request) }
    } catch (error) {
      if (this.#contact === contact) this.#contact = undefined
      throw error
    }
  }

  async #nextContact(): Promise<Address> {
    const candidates = [...(await resolveBrokers(this.#settings)), ...this.brokers]
    const distinct = [...new Map(candidates.map((address) => [formatAddress(address), address])).values()]
    return distinct[this.#turn++ % distinct.length] as Address
  }
}
