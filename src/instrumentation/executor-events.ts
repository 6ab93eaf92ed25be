export interface ExecutorEvents {
  'worker.started': { worker: string }
  'worker.crashed': { worker: string; error: Error; restartInMs: number }
  'worker.stopped': { worker: string }
  'executor.stopping': { workers: string[] }
  'executor.stopped': { durationMs: number }
  /** Sent once everything has stopped. With no listener the error is thrown, which ends the process. */
  'executor.fatal': { worker: string; error: Error }
}
