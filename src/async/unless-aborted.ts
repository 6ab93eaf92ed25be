import { setMaxListeners } from 'node:events'

/** Rejects with the signal's reason as soon as it aborts. The work goes on, and its outcome is dropped. */
export function unlessAborted<T>(work: Promise<T>, signal: AbortSignal): Promise<T> {
  return new Promise((resolve, reject) => {
    const forget = onAbort(signal, () => reject(signal.reason))
    work.then(resolve, reject).finally(forget)
  })
}

/** Calls at once if the signal has aborted. Gives the function that stops listening. */
export function onAbort(signal: AbortSignal, listener: () => void): () => void {
  // One signal may serve hundreds of partitions.
  setMaxListeners(0, signal)
  if (signal.aborted) listener()
  else signal.addEventListener('abort', listener, { once: true })
  return () => signal.removeEventListener('abort', listener)
}
