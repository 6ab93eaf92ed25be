import { isAppDatabaseOutage } from '../../database/database-errors.js'
import { DeimosError, isDeimosError } from '../../errors.js'
import type { MessageSource } from '../delivery.js'
import { labelOf } from '../group/claim.js'
import type { TopicConsumer } from '../topic-consumer.js'

/** Deep enough for an app's own wrappers, and an end to a cause that is its own. */
const MAX_CAUSES = 5

/** Whether a handler failed because a service is away, which says nothing about the message. */
export function isOutage(error: Error): boolean {
  let each: unknown = error
  for (let depth = 0; each instanceof Error && depth < MAX_CAUSES; depth++, each = each.cause) {
    if (isAppDatabaseOutage(each) || isDeimosError(each, 'REGISTRY_UNAVAILABLE', 'KAFKA_UNAVAILABLE')) return true
  }
  return false
}

export function throwIfFatal(consumer: TopicConsumer, error: Error, source: MessageSource & { offset: number }): void {
  if (isDeimosError(error, 'HANDLER_FATAL')) throw error
  const { logger, settings } = consumer.runtime
  try {
    // Only `true` will do: the promise of an async hook would make every error fatal.
    if ((consumer.settings.isFatal ?? settings.consumers.isFatal)?.(error, source) !== true) return
  } catch (err) {
    logger.error({ ...source, err }, 'The isFatal hook failed, so the error counts as not fatal')
    return
  }
  const where = `${labelOf(source)} at offset ${source.offset}`
  const message = `Consumer "${consumer.name}" met a fatal error on ${where}, which stays uncommitted: ${error.message}`
  throw new DeimosError('HANDLER_FATAL', message, { cause: error })
}
