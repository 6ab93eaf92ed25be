import type { KafkaSettings } from '../config/kafka-config.js'
import type { Logger } from '../logging/logger.js'
import type { KafkaClient } from './client.js'
import { MemoryKafka } from './memory/memory-kafka.js'
import { createReadingClient } from './reading/reading-client.js'
import { createSendingClient } from './sending/sending-client.js'

/** Opens nothing until it is first used. */
export function createKafkaClient(settings: KafkaSettings, logger: Logger): KafkaClient {
  if (settings.client === 'memory') return new MemoryKafka(settings)
  const sending = createSendingClient(settings, logger)
  const reading = createReadingClient(settings, logger)
  return {
    ...sending,
    ...reading,
    async close() {
      await Promise.all([sending.close(), reading.close()])
    },
  }
}
