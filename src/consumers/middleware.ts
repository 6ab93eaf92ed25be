import type { Delivery, Middleware } from './delivery.js'

/** What `next` gives. It knows whether the layer asked for its outcome: `await` calls `then` on a subclass. */
class Inner extends Promise<void> {
  isObserved = false

  static override get [Symbol.species](): PromiseConstructor {
    return Promise
  }

  // biome-ignore lint/suspicious/noThenProperty: it is a promise
  override then<Value = void, Failure = never>(
    // biome-ignore lint/suspicious/noConfusingVoidType: the signature of Promise<void>
    onValue?: ((value: void) => Value | PromiseLike<Value>) | null,
    onError?: ((error: unknown) => Failure | PromiseLike<Failure>) | null,
  ): Promise<Value | Failure> {
    this.isObserved = true
    return super.then(onValue, onError)
  }
}

/** Runs the layers around `core`, outermost first. */
export async function runMiddleware(
  layers: readonly Middleware[],
  delivery: Delivery,
  core: () => Promise<void>,
  index = 0,
): Promise<void> {
  const layer = layers[index]
  if (!layer) return core()
  let work: Promise<void> | undefined
  let given: Inner | undefined
  let running = 0
  const next = (): Promise<void> => {
    running++
    const begun = runMiddleware(layers, delivery, core, index + 1)
    const inner: Inner = new Inner((resolve, reject) => {
      begun.then(
        () => {
          running--
          resolve()
        },
        (error) => {
          running--
          // Handled without counting as observed: the error is thrown below.
          void Promise.prototype.then.call(inner, undefined, () => {})
          reject(error)
        },
      )
    })
    work = begun
    given = inner
    return inner
  }
  // A layer that does not wait for `next` must not let the offset, or a retry, pass a handler that runs or has failed.
  try {
    await layer(delivery, next)
  } catch (error) {
    if (running > 0) await work?.catch(() => {})
    throw error
  }
  if (running > 0 || given?.isObserved === false) await work
}
