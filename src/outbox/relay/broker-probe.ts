import { backoffMs } from '../../async/backoff.js'
import { sleep } from '../../async/sleep.js'
import { unlessAborted } from '../../async/unless-aborted.js'
import { Wakeup } from '../../async/wakeup.js'
import { isDeimosError } from '../../errors.js'
import type { Runtime } from '../../runtime.js'
import { OUTAGE_BACKOFF } from './relay-context.js'

/** Knows whether this relay reaches Kafka, so that one that is cut off leaves its topics to those that are not. */
export class BrokerProbe {
  reachesKafka = true
  readonly #runtime: Runtime
  readonly #doubt = new Wakeup()

  constructor(runtime: Runtime) {
    this.#runtime = runtime
  }

  doubt(): void {
    this.#doubt.wake()
  }

  /** Rejects only for a config that can never work. */
  async check(signal: AbortSignal): Promise<void> {
    const { kafka, logger } = this.#runtime
    try {
      await unlessAborted(kafka.admin.describeCluster(), signal)
      if (!this.reachesKafka) logger.info({}, 'Kafka answers again')
      this.reachesKafka = true
    } catch (err) {
      if (isDeimosError(err, 'CONFIG_INVALID', 'DEPENDENCY_MISSING')) throw err
      if (this.reachesKafka && !signal.aborted) logger.warn({ err }, 'Waiting for Kafka; rows stay in the outbox')
      this.reachesKafka = false
    }
  }

  async run(signal: AbortSignal): Promise<void> {
    for (let failures = 0; !signal.aborted; failures = this.reachesKafka ? 0 : failures + 1) {
      if (this.reachesKafka) await this.#doubt.wait(Number.POSITIVE_INFINITY, signal)
      else await sleep(backoffMs(failures, OUTAGE_BACKOFF), signal)
      if (!signal.aborted) await this.check(signal)
    }
  }
}
