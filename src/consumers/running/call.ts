/** Every way to notice an abort reads one of these, also inside `fetch`, `AbortSignal.any` and `onabort`. */
const USES = ['aborted', 'reason', 'throwIfAborted', 'addEventListener']

/** One call of a handler. It knows whether the handler may have returned only because its signal aborted. */
export class Call {
  readonly #controller = new AbortController()
  #signal: AbortSignal | undefined
  #abort: { reason: unknown } | undefined
  #isHeeded = false
  #isFinished = false

  /** Made when it is first read, as that costs more than the rest of a call. A copy of the metadata is no use of it. */
  get signal(): AbortSignal {
    if (this.#signal) return this.#signal
    const { signal } = this.#controller
    for (const name of USES) {
      const get = (): unknown => {
        this.#isHeeded = true
        return Reflect.get(AbortSignal.prototype, name, signal)
      }
      const set = (value: unknown): unknown => Object.defineProperty(signal, name, { value, writable: true })
      Object.defineProperty(signal, name, { get, set, configurable: true })
    }
    this.#signal = signal
    return signal
  }

  abort(reason: unknown): void {
    this.#abort ??= { reason }
    this.#controller.abort(reason)
  }

  /** The handler says that its messages are handled, whatever the signal says. */
  finish(): void {
    this.#isFinished = true
  }

  /** To be asked when the handler has returned. */
  throwIfCutShort(): void {
    if (this.#abort && this.#isHeeded && !this.#isFinished) throw this.#abort.reason
  }
}
