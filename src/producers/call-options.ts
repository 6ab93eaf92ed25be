import { BACKEND_NAMES, type BackendChoice, type BackendName } from '../backends/publish-backend.js'
import { suggest, unknownOptions } from '../config/parse-options.js'
import { DeimosError } from '../errors.js'

// Checked by hand: these checks run on every publish.

const MESSAGE_OPTIONS = ['key', 'headers', 'partitionKey', 'partition', 'timestamp']
export const CALL_OPTIONS = ['transaction', 'backend']
export const PUBLISH_OPTIONS = [...MESSAGE_OPTIONS, ...CALL_OPTIONS]
export const MESSAGE_FIELDS = ['payload', ...MESSAGE_OPTIONS]

export function checkNames(given: object, known: readonly string[]): void {
  if (typeof given !== 'object' || given === null) throw invalid(`expected an object with any of ${known.join(', ')}`)
  for (const name in given) if (!known.includes(name)) throw invalid(unknownOptions([name], known))
}

export function checkBackend(choice: BackendChoice): BackendChoice {
  if (BACKEND_NAMES.includes(choice as BackendName)) return choice
  if (typeof choice === 'string') throw invalid(`there is no backend "${choice}" (${suggest(choice, BACKEND_NAMES)})`)
  if (typeof choice?.publish === 'function') return choice
  throw invalid('"backend" must be a name, or an object with a publish method')
}

/** A copy in which holes are `undefined`, and so get refused. */
export function listOf<T>(list: readonly T[]): T[] {
  if (Array.isArray(list)) return Array.from(list)
  throw invalid('expected an array. For a single message, call publish')
}

export function invalid(problem: string): DeimosError {
  return new DeimosError('ARGUMENT_INVALID', `Cannot publish: ${problem}.`)
}
