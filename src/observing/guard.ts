import type { Logger } from '../logging/logger.js'

const QUIET_MS = 60_000

/** Runs a plug-in's code so that its failure reaches only the log, and that once a minute. */
export class Guard {
  readonly #logger: Logger
  readonly #message: string
  #quietUntil = 0

  constructor(logger: Logger, subject: string) {
    this.#logger = logger
    this.#message = `${subject} failed; messages are not affected`
  }

  /** Gives `undefined` for a call that throws. A promise is not waited for, but its rejection is caught. */
  run<T>(call: () => T): T | undefined {
    try {
      const result = call()
      if (result instanceof Promise) result.catch((error) => this.report(error))
      return result
    } catch (error) {
      this.report(error)
      return undefined
    }
  }

  report(err: unknown): void {
    if (performance.now() < this.#quietUntil) return
    this.#quietUntil = performance.now() + QUIET_MS
    this.#logger.warn({ err }, this.#message)
  }
}
