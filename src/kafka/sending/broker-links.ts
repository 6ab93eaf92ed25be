import { DeimosError } from '../../errors.js'
import { type Address, formatAddress } from '../connection-settings.js'
import type { Link, OpenLink } from './link.js'
import { ReplyReader } from './protocol/bytes.js'
import { type ApiRanges, apiVersions, type Request } from './protocol/requests.js'

/** A broker takes a connection's requests one at a time, so a few connections keep transactions from queueing. */
const MAX_LINKS = 8

interface Slot {
  opened: Promise<{ link: Link; ranges: ApiRanges }>
  link?: Link
  requests: number
}

/** The connections to one broker. A further one is opened only when all are busy. */
export class BrokerLinks {
  readonly #address: Address
  readonly #openLink: OpenLink
  readonly #closed: AbortSignal
  readonly #slots = new Set<Slot>()

  constructor(address: Address, openLink: OpenLink, closed: AbortSignal) {
    this.#address = address
    this.#openLink = openLink
    this.#closed = closed
    closed.addEventListener('abort', () => {
      for (const { link } of this.#slots) link?.close()
    })
  }

  /** `onWrite` is called once the request may reach the broker. */
  async ask<Reply>(request: Request<Reply>, onWrite?: () => void): Promise<Reply> {
    this.#closed.throwIfAborted()
    const slot = this.#leastBusy()
    slot.requests++
    try {
      const { link, ranges } = await slot.opened
      this.#requireSupport(request, ranges)
      onWrite?.()
      return await this.#exchange(link, request)
    } finally {
      slot.requests--
    }
  }

  #leastBusy(): Slot {
    let best: Slot | undefined
    let usable = 0
    for (const slot of this.#slots) {
      if (!slot.link || slot.link.usable) {
        usable++
        if (!best || slot.requests < best.requests) best = slot
      } else if (slot.requests === 0) {
        slot.link.close()
        this.#slots.delete(slot)
      }
    }
    // One connects at a time, so that a broker that is down, or a wrong password, costs one attempt.
    const mayGrow = usable < MAX_LINKS && ![...this.#slots].some((slot) => !slot.link)
    return best && (best.requests === 0 || !mayGrow) ? best : this.#addSlot()
  }

  #addSlot(): Slot {
    const open = async (): Slot['opened'] => {
      const link = await this.#openLink(this.#address, this.#closed)
      slot.link = link
      if (this.#closed.aborted) link.close()
      return { link, ranges: await this.#exchange(link, apiVersions()) }
    }
    const slot: Slot = { opened: open(), requests: 0 }
    slot.opened.catch(() => this.#slots.delete(slot))
    this.#slots.add(slot)
    return slot
  }

  async #exchange<Reply>(link: Link, request: Request<Reply>): Promise<Reply> {
    try {
      return request.read(new ReplyReader(await link.request(request, request.body.finish())))
    } catch (cause) {
      link.close()
      if (!(cause instanceof RangeError)) throw cause
      const text = `The reply from ${formatAddress(this.#address)} to ${request.name} is not one that Kafka gives.`
      throw new DeimosError('KAFKA_UNAVAILABLE', `${text} Check kafka.brokers.`, { cause })
    }
  }

  /** A broker answers a request that it does not know by closing the connection, which would look like an outage. */
  #requireSupport({ name, key, version }: Request<unknown>, ranges: ApiRanges): void {
    const range = ranges.get(key)
    if (range && range.min <= version && version <= range.max) return
    const text = `Kafka at ${formatAddress(this.#address)} does not support version ${version} of ${name}.`
    throw new DeimosError('KAFKA_DENIED', text)
  }
}
