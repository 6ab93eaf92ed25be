import { type ErrorCode, isDeimosError } from '../errors.js'
import type { OutgoingMessage } from '../producers/outgoing-message.js'
import type { RowMessage } from './build-messages.js'
import type { RowKey } from './row-source.js'

/** What no later attempt changes. Any other failure is taken for an outage. */
const ROW_FAULTS: ErrorCode[] = [
  'PAYLOAD_INVALID',
  'KEY_INVALID',
  'ARGUMENT_INVALID',
  'MESSAGE_TOO_LARGE',
  'MESSAGE_REFUSED',
]

/** Publishes in order. A list that holds a bad row is halved until that row stands alone, and goes to `failures`. */
export async function publishRows(
  publish: (messages: OutgoingMessage[]) => Promise<void>,
  list: readonly RowMessage[],
  failures: Map<RowKey, Error>,
): Promise<void> {
  const [first] = list
  if (!first) return
  try {
    await publish(list.map(({ message }) => message))
  } catch (error) {
    if (!isDeimosError(error, ...ROW_FAULTS)) throw error
    if (list.length === 1) return void failures.set(first.row, error)
    const half = Math.ceil(list.length / 2)
    await publishRows(publish, list.slice(0, half), failures)
    await publishRows(publish, list.slice(half), failures)
  }
}
