import type { Logger } from '../logging/logger.js'

const SIGNALS = ['SIGTERM', 'SIGINT', 'SIGQUIT'] as const
/** A terminal signals the whole process group, and npm then passes the same signal on. */
const ECHO_MS = 100

export interface Stoppable {
  stop(): Promise<void>
  /** What a stop is still waiting for. */
  unfinished(): string[]
}

/** Drains and exits 0 on a signal; a second one, or a failed stop, exits 1. Gives a function that removes the handlers. */
export function exitOnSignals(target: Stoppable, logger: Logger): () => void {
  let firstAt: number | undefined
  const handle = (signal: NodeJS.Signals): void => {
    if (firstAt !== undefined) {
      if (performance.now() - firstAt < ECHO_MS) return
      logger.error({ signal }, `Exiting on a second signal, while waiting for ${target.unfinished().join(', ')}`)
      process.exit(1)
    }
    firstAt = performance.now()
    logger.info({ signal }, 'Stopping')
    target.stop().then(
      () => process.exit(0),
      (err: Error) => {
        logger.error({ err }, err.message)
        process.exit(1)
      },
    )
  }
  for (const signal of SIGNALS) process.on(signal, handle)
  return () => {
    for (const signal of SIGNALS) process.off(signal, handle)
  }
}
