import { backoffMs } from '../../async/backoff.js'
import { sleep } from '../../async/sleep.js'
import { DeimosError, isDeimosError } from '../../errors.js'
import { BrokerError } from './protocol/broker-errors.js'
import type { SendingContext } from './sending-context.js'

const OUTAGE_BACKOFF = { minMs: 20, maxMs: 1000 }

export interface Patience {
  /** Asked before each further attempt. */
  wanted(error: DeimosError, retries: number): boolean
  /** The topic that the step is for, if any. */
  topic?: string
}

/** Repeats one sender's steps, and remembers what holds them up. */
export class Retrier {
  readonly #context: SendingContext
  readonly #stopped: AbortSignal
  readonly #troubles = new Map<Patience, DeimosError>()

  constructor(context: SendingContext, stopped: AbortSignal) {
    this.#context = context
    this.#stopped = stopped
  }

  async run<T>(step: () => Promise<T>, patience: Patience): Promise<T> {
    try {
      for (let retries = 0; ; retries++) {
        this.#stopped.throwIfAborted()
        try {
          return await step()
        } catch (error) {
          if (!isDeimosError(error) || !error.retriable) throw error
          this.#troubles.set(patience, error)
          await this.#pause(error, retries)
          if (!patience.wanted(error, retries)) throw error
        }
      }
    } finally {
      this.#troubles.delete(patience)
    }
  }

  /** Retries for at most `timeoutMs`, and does not wait for an attempt that is still in flight by then. */
  within<T>(timeoutMs: number, step: (wanted: () => boolean) => Promise<T>): Promise<T> {
    return new Promise<T>((resolve, reject) => {
      let waiting = true
      const end = (): void => {
        waiting = false
        clearTimeout(timer)
        this.#stopped.removeEventListener('abort', giveUp)
      }
      const giveUp = (): void => {
        reject(this.#stopped.aborted ? this.#stopped.reason : this.timedOut(timeoutMs))
        end()
      }
      const timer = setTimeout(giveUp, timeoutMs)
      this.#stopped.addEventListener('abort', giveUp)
      const wanted = (): boolean => waiting
      this.run(() => step(wanted), { wanted })
        .finally(end)
        .then(resolve, reject)
    })
  }

  /** The error for work on these topics that has run out of time. */
  timedOut(timeoutMs: number, topics: ReadonlySet<string> = new Set()): DeimosError {
    for (const [{ topic }, cause] of this.#troubles) {
      if (topic !== undefined && !topics.has(topic)) continue
      return new DeimosError(cause.code, `${cause.message} Gave up after ${timeoutMs} ms.`, { cause })
    }
    const at = this.#context.wire.addresses || 'kafka.brokers'
    return new DeimosError('KAFKA_UNAVAILABLE', `Kafka at ${at} did not answer within ${timeoutMs} ms.`)
  }

  #pause(error: DeimosError, retries: number): Promise<void> {
    // The last transaction's markers are being written, which takes a few milliseconds.
    if (BrokerError.is(error, 'CONCURRENT_TRANSACTIONS')) {
      return sleep(Math.min(Math.ceil(1.25 ** retries / 2), OUTAGE_BACKOFF.maxMs / 10), this.#stopped)
    }
    this.#context.logger.debug({ err: error, retries }, 'Retrying a Kafka request')
    return sleep(backoffMs(retries, OUTAGE_BACKOFF), this.#stopped)
  }
}
