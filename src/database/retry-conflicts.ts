import { backoffMs } from '../async/backoff.js'
import { sleep } from '../async/sleep.js'
import { sqlStateOf } from './database-errors.js'

const MAX_RETRIES = 10
const MAX_CAUSES = 5
const WAIT = { minMs: 10, maxMs: 1000 }

/** A deadlock or a serialization failure, also as a cause: the same transaction may pass when it runs again. */
export function isConflict(error: unknown): error is Error {
  let each = error
  for (let depth = 0; each instanceof Error && depth < MAX_CAUSES; depth++, each = each.cause) {
    if (['40001', '40P01'].includes(sqlStateOf(each))) return true
  }
  return false
}

/** `transaction` must be a whole one: a savepoint keeps the snapshot and the locks that led to the conflict. */
export async function retryConflicts<T>(
  transaction: () => Promise<T>,
  control: { readonly signal: AbortSignal },
  onRetry: (error: Error) => void,
): Promise<T> {
  for (let retries = 0; ; retries++) {
    try {
      return await transaction()
    } catch (error) {
      if (!isConflict(error) || retries === MAX_RETRIES) throw error
      onRetry(error)
      await sleep(backoffMs(retries, WAIT), control.signal)
      if (control.signal.aborted) throw error
    }
  }
}
