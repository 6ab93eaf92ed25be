import type { InspectedMessage } from '../../consumers/inspect.js'
import { showError, showMessage, showValue } from '../show.js'
import { counted, type StuckItem } from './queue.js'

interface FailedMessage extends InspectedMessage {
  id: string
  consumer: string
  error: string
  stack?: string | null
  attempts: number
  failedAt: Date
}

/** A message that a consumer gave up on, wherever it is kept. */
export function failedItem(message: FailedMessage, isRetrying: boolean): StuckItem {
  const { id, consumer, topic, partition, offset, error, stack, attempts, failedAt } = message
  const contents = { ...showMessage(message), stack: stack ? showValue(stack) : undefined }
  return {
    id,
    name: `${topic}, partition ${partition}, offset ${offset}`,
    key: contents.key,
    error: showError(error),
    since: failedAt.getTime(),
    facts: [`consumer ${consumer}`, counted(attempts, 'attempt')],
    isRetrying,
    contents,
  }
}
