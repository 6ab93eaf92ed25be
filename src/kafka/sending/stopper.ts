import { setMaxListeners } from 'node:events'
import { DeimosError } from '../../errors.js'

/** A signal that aborts on `stop`, or with its parent. Its reason is the error for the calls that it cuts short. */
export class Stopper {
  readonly #controller = new AbortController()
  readonly signal: AbortSignal = this.#controller.signal

  constructor(parent?: AbortSignal) {
    setMaxListeners(0, this.signal)
    if (!parent) return
    const follow = (): void => this.stop(parent.reason)
    if (parent.aborted) follow()
    else parent.addEventListener('abort', follow)
    this.signal.addEventListener('abort', () => parent.removeEventListener('abort', follow))
  }

  stop(reason: unknown = new DeimosError('STOPPED', 'The Kafka sender is closed.')): void {
    this.#controller.abort(reason)
  }
}
