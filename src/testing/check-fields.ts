import { unknownOptions } from '../config/parse-options.js'
import { isPlainObject } from '../config/plain-object.js'
import { DeimosError } from '../errors.js'

/** A misspelt field would leave a test checking less than it says. */
export function checkFields(given: unknown, known: readonly string[]): void {
  if (!isPlainObject(given)) throw new DeimosError('ARGUMENT_INVALID', `Expected an object of ${known.join(', ')}.`)
  const unknown = Object.keys(given).filter((name) => !known.includes(name))
  if (unknown.length > 0)
    throw new DeimosError('ARGUMENT_INVALID', `Invalid argument: ${unknownOptions(unknown, known)}`)
}
