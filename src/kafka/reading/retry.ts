import { backoffMs } from '../../async/backoff.js'
import { sleep } from '../../async/sleep.js'
import { isDeimosError } from '../../errors.js'
import { isBrokerFailure } from './broker-codes.js'

const UNREACHABLE_MS = 1500
/** A broker that answers "not now" is electing a leader or loading a group, which ends by itself. */
const NOT_READY_MS = 10_000
const BACKOFF = { minMs: 20, maxMs: 400 }

/** Repeats a step through a short outage. */
export function retryBriefly<T>(signal: AbortSignal, step: () => Promise<T>): Promise<T> {
  return retry(signal, step, performance.now())
}

/** For a step that a broker holds: the outage counts from the first failure since the step last called `alive`. */
export function retryHeld<T>(signal: AbortSignal, step: (alive: () => void) => Promise<T>): Promise<T> {
  return retry(signal, step, undefined)
}

async function retry<T>(signal: AbortSignal, step: (alive: () => void) => Promise<T>, start?: number): Promise<T> {
  let since = start
  let retries = 0
  const alive = (): void => {
    since = undefined
    retries = 0
  }
  for (;;) {
    signal.throwIfAborted()
    try {
      return await step(alive)
    } catch (error) {
      signal.throwIfAborted()
      if (!isDeimosError(error, 'KAFKA_UNAVAILABLE')) throw error
      since ??= performance.now()
      if (performance.now() - since > (isBrokerFailure(error) ? NOT_READY_MS : UNREACHABLE_MS)) throw error
      await sleep(backoffMs(retries++, BACKOFF), signal)
    }
  }
}
