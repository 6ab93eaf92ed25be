import { DeimosError } from '../errors.js'
import type { Refusal } from '../kafka/sender.js'

/** The broker refused some messages of a list, and took the others. The code is that of the first refusal. */
export class PartlySentError extends DeimosError {
  /** Each message that was not sent, by its place in the list. */
  readonly refusals: readonly { index: number; error: DeimosError }[]

  constructor(refusals: readonly Refusal[], total: number) {
    const { error } = refusals[0] as Refusal
    const indexes = refusals.slice(0, 20).map(({ index }) => index)
    const which = `${refusals.length} of ${total} messages were not sent (at index ${indexes.join(', ')})`
    super(error.code, `${which}${refusals.length < total ? '; the others were' : ''}. ${error.message}`, {
      cause: error,
    })
    this.refusals = refusals
  }
}
