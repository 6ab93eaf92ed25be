import { DeimosError } from './errors.js'
import type { Features } from './features.js'
import type { Observers } from './observing/observers.js'

/** Registered by name, because a config file may load a second copy of this module. */
export const INTERNALS: unique symbol = Symbol.for('deimos-ts.internals')

export type Internals = Features & { readonly observers: Observers }

export function isDeimos(value: unknown): boolean {
  return typeof value === 'object' && value !== null && INTERNALS in value
}

/** How our other entry points and the commands reach behind the facade. */
export function internalsOf(deimos: object): Internals {
  if (isDeimos(deimos)) return (deimos as { [INTERNALS]: Internals })[INTERNALS]
  throw new DeimosError('ARGUMENT_INVALID', 'Expected the instance that `new Deimos(config)` gives.')
}
