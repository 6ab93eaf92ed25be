import { backoffMs } from '../../async/backoff.js'
import { sleep } from '../../async/sleep.js'
import { unlessAborted } from '../../async/unless-aborted.js'
import { Wakeup } from '../../async/wakeup.js'
import { isDeimosError, toError } from '../../errors.js'
import { beginTurn, recordError } from '../sql/leases.js'
import { openDelivery } from './delivery.js'
import { OUTAGE_BACKOFF, type RelayContext } from './relay-context.js'
import { TopicTurn } from './topic-turn.js'

/** How long a stop waits for Kafka to take the batch in hand. Its rows stay if it does not. */
const STOP_GRACE_MS = 5000

/** Serves one leased topic, turn after turn. It opens nothing until the topic has a row. */
export class TopicRelay {
  readonly ended: Promise<void>
  readonly #context: RelayContext
  readonly #topic: string
  readonly #wakeup = new Wakeup()
  readonly #stop = new AbortController()
  #turn: TopicTurn | undefined
  #failures = 0

  constructor(context: RelayContext, topic: string) {
    this.#context = context
    this.#topic = topic
    this.ended = this.#run().finally(() => context.progress.advanced(topic))
  }

  get stopping(): boolean {
    return this.#stop.signal.aborted
  }

  /** No row up to this id should be in the table. */
  get settledId(): number {
    return this.#turn?.reader.settledId ?? Number.NEGATIVE_INFINITY
  }

  /** Gives whether it was waiting for rows. */
  wake(): boolean {
    const idle = this.#turn?.idle === true
    this.#wakeup.wake()
    return idle
  }

  rewind(): void {
    this.#turn?.reader.rewind()
  }

  stop(): Promise<void> {
    this.#stop.abort()
    return this.ended
  }

  async #run(): Promise<void> {
    const { signal } = this.#stop
    await this.#wakeup.wait(Number.POSITIVE_INFINITY, signal)
    while (!signal.aborted) {
      try {
        await this.#takeTurn(signal)
      } catch (error) {
        if (isDeimosError(error, 'LEASE_LOST')) return
        if (signal.aborted && (error === signal.reason || isDeimosError(error, 'STOPPED'))) return
        await sleep(await this.#report(toError(error)), signal)
      }
    }
  }

  /** The order matters: take the lease, fence at the broker, and only then read, which confirms the lease. */
  async #takeTurn(signal: AbortSignal): Promise<void> {
    const { database, identity, progress } = this.#context
    progress.working(this.#topic)
    const lease = await beginTurn(database, identity.id, this.#topic)
    const opening = openDelivery(this.#context, lease)
    const delivery = await unlessAborted(opening, signal).catch((error) => {
      opening.then((late) => late.close()).catch(() => {})
      throw error
    })
    let grace: NodeJS.Timeout | undefined
    const cutShort = (): void => {
      grace = setTimeout(() => void delivery.close(), STOP_GRACE_MS)
    }
    signal.addEventListener('abort', cutShort)
    this.#turn = new TopicTurn(this.#context, lease, delivery, this.#wakeup)
    try {
      await this.#turn.run(signal)
    } finally {
      signal.removeEventListener('abort', cutShort)
      clearTimeout(grace)
      if (this.#turn.worked) this.#failures = 0
      this.#turn = undefined
      await delivery.close()
    }
  }

  /** Gives the time to wait. */
  async #report(error: Error): Promise<number> {
    const { runtime, database, identity, progress, probe } = this.#context
    const topic = this.#topic
    const retryInMs = backoffMs(this.#failures++, OUTAGE_BACKOFF)
    if (isDeimosError(error, 'KAFKA_UNAVAILABLE')) probe.doubt()
    progress.failed(topic, error)
    runtime.logger.error({ topic, err: error, retryInMs }, 'Could not relay; the rows stay and are tried again')
    runtime.instruments.emit('relay.failed', { topic, error, retryInMs })
    // It is in the log, and the database may be what failed.
    await recordError(database, identity.id, topic, error.message).catch(() => {})
    return retryInMs
  }
}
