import type { ConsumedMessage } from '../../consumers/delivery.js'
import { isOutage } from '../../consumers/running/failures.js'
import { isConflict } from '../../database/retry-conflicts.js'
import { toError } from '../../errors.js'
import { stringifyExact } from '../../schema-backends/exact-json.js'

/** With more than this, the fault is hardly that of single rows. */
const MAX_ERRORS = 20

interface Isolated {
  /** Written, or passed over by a hook. */
  passed: Set<ConsumedMessage>
  applied: ConsumedMessage[]
  errors: unknown[]
}

export function blamesMessage(error: unknown): boolean {
  return !isOutage(toError(error)) && !isConflict(error)
}

/**
 * Writes a batch that failed, in order and in ever smaller parts, leaving out the messages that fail alone and the
 * later ones of their keys. That also gets through a batch that failed only as a whole, such as a swap of two unique
 * values. `write` undoes its part when it throws, and gives the messages that it applied.
 */
export async function writeAround(
  messages: ConsumedMessage[],
  write: (part: ConsumedMessage[]) => Promise<ConsumedMessage[]>,
): Promise<Isolated> {
  const outcome: Isolated = { passed: new Set(), applied: [], errors: [] }
  const held = new Set<string>()
  const parts = halves(messages)
  for (let next = parts.shift(); next && outcome.errors.length < MAX_ERRORS; next = parts.shift()) {
    const part = next.filter(({ key }) => !held.has(stringifyExact(key)))
    if (part.length === 0) continue
    try {
      outcome.applied = outcome.applied.concat(await write(part))
      for (const message of part) outcome.passed.add(message)
    } catch (error) {
      if (!blamesMessage(error)) throw error
      if (part.length > 1) parts.unshift(...halves(part))
      else {
        outcome.errors.push(error)
        held.add(stringifyExact(part[0]?.key))
      }
    }
  }
  return outcome
}

function halves(messages: ConsumedMessage[]): ConsumedMessage[][] {
  const middle = Math.ceil(messages.length / 2)
  return [messages.slice(0, middle), messages.slice(middle)]
}
