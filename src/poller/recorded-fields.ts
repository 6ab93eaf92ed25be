import { DeimosError } from '../errors.js'

/**
 * What `keyOf` gets in `changes` mode. A tombstone must have the key that its row had, so the hook sees the same
 * fields for both, and reading another fails in place of giving a wrong key.
 */
export function recordedFields(fields: Record<string, unknown>): Record<string, unknown> {
  return new Proxy(fields, {
    get(target, name) {
      if (typeof name === 'symbol' || name in target || name === 'toJSON') return Reflect.get(target, name)
      const problem = `"keyOf" reads "${name}", which a deleted row would not have.`
      throw new DeimosError('KEY_INVALID', `${problem} Add its column to "keyColumns".`)
    },
  })
}
