import { DeimosError } from '../errors.js'
import { sizeAlone } from './message-size.js'
import type { EncodedMessage } from './messages.js'

/** Gives the message's size alone in a batch. Throws the refusal of one that is not worth sending. */
export function checkMessage(message: EncodedMessage, maxMessageBytes: number): number {
  const { topic, timestamp } = message
  if (timestamp !== undefined && !(Number.isSafeInteger(timestamp) && timestamp >= 0)) {
    const text = `A message for ${topic} has the timestamp ${timestamp}. Give whole milliseconds since 1970.`
    throw new DeimosError('MESSAGE_REFUSED', text)
  }
  const size = sizeAlone(message)
  if (size <= maxMessageBytes) return size
  const text = `A message for ${topic} takes ${size} bytes, and the limit is ${maxMessageBytes}.`
  throw new DeimosError('MESSAGE_TOO_LARGE', `${text} Send less, or raise kafka.maxMessageBytes and the topic's limit.`)
}
