import type { KafkaSettings } from '../../config/kafka-config.js'
import type { Logger } from '../../logging/logger.js'
import { kafkajsLinks } from '../kafkajs/link.js'
import { platformaticLinks } from '../platformatic/link.js'
import type { SendingClient } from '../sender.js'
import { BatchingSender } from './batching-sender.js'
import { IdempotentSession } from './producer-session.js'
import { Retrier } from './retrier.js'
import { Stopper } from './stopper.js'
import { TopicLeaders } from './topic-leaders.js'
import { TransactingSender } from './transacting-sender.js'
import { Wire } from './wire.js'

/** Connects on first use, through the library that `settings.client` names. */
export function createSendingClient(settings: KafkaSettings, logger: Logger): SendingClient {
  const client = new Stopper()
  const openLink = settings.client === 'platformatic' ? platformaticLinks(settings) : kafkajsLinks(settings, logger)
  const wire = new Wire(settings, openLink, client.signal)
  const leaders = new TopicLeaders(wire, settings.autoCreateTopics)
  const context = { settings, logger, wire, leaders, closed: client.signal }
  return {
    sender({ deliveryTimeoutMs = settings.deliveryTimeoutMs } = {}) {
      const stopper = new Stopper(client.signal)
      const retrier = new Retrier(context, stopper.signal)
      return new BatchingSender(context, { session: new IdempotentSession(wire), retrier, stopper, deliveryTimeoutMs })
    },
    transactionalSender: (options) => TransactingSender.open(context, options),
    close: async () => client.stop(),
  }
}
