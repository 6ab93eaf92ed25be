export interface Holder {
  /** Runs when the process has nothing else left to do. */
  flush(): Promise<void>
  /** Runs when the process ends all the same, by `process.exit` or a crash. It cannot wait for anything. */
  abandoned(): void
}

/** Listens for the end of the process, only while something would be lost by it. */
export class ExitWatch {
  readonly #holder: Holder
  #watching = false

  constructor(holder: Holder) {
    this.#holder = holder
  }

  set(watching: boolean): void {
    if (watching === this.#watching) return
    this.#watching = watching
    if (watching) process.on('beforeExit', this.#beforeExit).on('exit', this.#exit)
    else process.off('beforeExit', this.#beforeExit).off('exit', this.#exit)
  }

  readonly #beforeExit = (): void => {
    this.#holder.flush().catch(() => {
      // The failure is in the log already.
      process.exitCode ||= 1
    })
  }

  readonly #exit = (): void => this.#holder.abandoned()
}
