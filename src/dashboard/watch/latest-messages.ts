import type { Consumers } from '../../consumers/consumers.js'
import { DeimosError } from '../../errors.js'
import { type Contents, showMessage } from '../show.js'

export interface ShownMessage extends Contents {
  partition: number
  offset: number
  timestamp: number
}

const COUNT = 25
const PATIENCE_MS = 15_000

/** Topics' last messages, newest first. Pages that ask at about the same time share one read. */
export class LatestMessages {
  readonly #consumers: Consumers
  readonly #refreshMs: number
  readonly #reads = new Map<string, Promise<ShownMessage[]>>()

  constructor(consumers: Consumers, refreshMs: number) {
    this.#consumers = consumers
    this.#refreshMs = refreshMs
  }

  of(topic: string): Promise<ShownMessage[]> {
    const forget = (): unknown => setTimeout(() => this.#reads.delete(topic), this.#refreshMs).unref()
    const read = this.#reads.get(topic) ?? this.#read(topic).finally(forget)
    this.#reads.set(topic, read)
    return read
  }

  async #read(topic: string): Promise<ShownMessage[]> {
    const signal = AbortSignal.timeout(PATIENCE_MS)
    const messages = await this.#consumers.tail(topic, { count: COUNT, signal }).catch((cause) => {
      if (!signal.aborted) throw cause
      const message = `The topic was not read within ${PATIENCE_MS / 1000} s. Run \`deimos doctor\`.`
      throw new DeimosError('KAFKA_UNAVAILABLE', message, { cause })
    })
    return messages.reverse().map((message) => {
      const { partition, offset, timestamp } = message
      return { partition, offset, timestamp, ...showMessage(message) }
    })
  }
}
