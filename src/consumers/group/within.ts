import { Wakeup } from '../../async/wakeup.js'

/** Waits until the work settles, the time runs out or the signal aborts. Tells whether the work settled. */
export function within(work: Promise<unknown>, ms: number, signal?: AbortSignal): Promise<boolean> {
  const wakeup = new Wakeup()
  const wake = (): void => wakeup.wake()
  work.then(wake, wake)
  return wakeup.wait(ms, signal)
}
