import type { KafkaSettings } from '../../config/kafka-config.js'
import type { Logger } from '../../logging/logger.js'
import type { TopicLeaders } from './topic-leaders.js'
import type { Wire } from './wire.js'

/** What all senders of a client share. */
export interface SendingContext {
  settings: KafkaSettings
  logger: Logger
  wire: Wire
  leaders: TopicLeaders
  /** Aborts when the client closes, with a STOPPED error as its reason. */
  closed: AbortSignal
}
