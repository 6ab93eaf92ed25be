import type { EncodedMessage } from '../kafka/messages.js'
import type { Runtime } from '../runtime.js'

/** Hands over messages whose send failed when no caller was waiting. Never rejects. */
export async function reportUndelivered(
  runtime: Runtime,
  messages: readonly EncodedMessage[],
  error: Error,
): Promise<void> {
  const { logger, instruments, settings } = runtime
  const topics = [...new Set(messages.map(({ topic }) => topic))]
  logger.error({ topics, count: messages.length, err: error }, 'Messages were not delivered')
  instruments.emit('producer.undelivered', { messages, error })
  try {
    await runtime.transactions.outside(() => settings.producers.onUndelivered?.(messages, error))
  } catch (err) {
    logger.error({ topics, count: messages.length, err }, 'producers.onUndelivered failed')
  }
}
