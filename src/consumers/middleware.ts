import type { Delivery, Middleware } from './delivery.js'

/** Runs the layers around `core`, outermost first. */
export async function runMiddleware(
  layers: readonly Middleware[],
  delivery: Delivery,
  core: () => Promise<void>,
  index = 0,
): Promise<void> {
  const layer = layers[index]
  if (!layer) return core()
  let inner: Promise<void> | undefined
  let running = 0
  const next = (): Promise<void> => {
    running++
    inner = runMiddleware(layers, delivery, core, index + 1).finally(() => running--)
    return inner
  }
  // A layer that does not wait for `next` must not let the offset, or a retry, pass a handler that still runs.
  try {
    await layer(delivery, next)
  } catch (error) {
    if (running > 0) await inner?.catch(() => {})
    throw error
  }
  if (running > 0) await inner
}
