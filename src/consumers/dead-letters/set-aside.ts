import { DeimosError } from '../../errors.js'
import type { Sender } from '../../kafka/sender.js'
import type { FailedMessage } from '../extension.js'
import type { TopicConsumer } from '../topic-consumer.js'
import { writeLetter } from './letter.js'

export function hasPlaceForFailures({ settings, extension }: TopicConsumer): boolean {
  return settings.deadLetter !== undefined || settings.skipFailed || extension.park !== undefined
}

/** Once it resolves, the offset may pass the message. */
export async function setAside(consumer: TopicConsumer, sender: Sender, failed: FailedMessage): Promise<void> {
  const { logger, instruments } = consumer.runtime
  const { deadLetter, skipFailed } = consumer.settings
  const { raw, error, attempts, ...source } = failed
  const fields = { ...source, offset: raw.offset }
  await consumer.extension.park?.(failed)
  if (deadLetter !== undefined) {
    const [refusal] = await sender.send([writeLetter(deadLetter, failed)])
    if (refusal) {
      const message = `The dead-letter topic "${deadLetter}" refused a message, so its partition waits. ${refusal.error.message}`
      throw new DeimosError(refusal.error.code, message, { cause: error })
    }
    logger.error({ ...fields, attempts, deadLetter, err: error }, 'Sent a message to the dead-letter topic')
    instruments.emit('consumer.deadLetter', { ...fields, deadLetterTopic: deadLetter, error })
  } else if (skipFailed) {
    logger.error({ ...fields, attempts, err: error }, 'Skipped a message that failed')
    instruments.emit('consumer.skipped', { ...fields, error })
  }
}
