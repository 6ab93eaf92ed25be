import type { PoolClient } from 'pg'
import type { DeimosConfig } from './config.js'
import { isPlainObject } from './plain-object.js'

/** Joins parts of a config, the later winning. Sections merge; lists, plug-ins and `sasl` are replaced whole. */
export function mergeConfig<Tx = PoolClient>(...parts: (DeimosConfig<Tx> | undefined)[]): DeimosConfig<Tx> {
  return parts.reduce<unknown>((merged, part) => merge(merged, part, ''), {}) as DeimosConfig<Tx>
}

/** Their fields belong together. */
const WHOLE = /^(sasl|auth|database|logger|backend|provider|tracer|strategy)$/

function merge(earlier: unknown, later: unknown, name: string): unknown {
  if (later === undefined) return earlier
  if (!isPlainObject(earlier) || !isPlainObject(later) || WHOLE.test(name)) return later
  const names = new Set([...Object.keys(earlier), ...Object.keys(later)])
  return Object.fromEntries([...names].map((key) => [key, merge(earlier[key], later[key], key)]))
}
