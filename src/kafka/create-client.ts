import type { KafkaSettings } from '../config/kafka-config.js'
import { DeimosError } from '../errors.js'
import type { Logger } from '../logging/logger.js'
import type { KafkaClient } from './client.js'
import { MemoryKafka } from './memory/memory-kafka.js'

/** Opens nothing until it is first used. */
export function createKafkaClient(settings: KafkaSettings, _logger: Logger): KafkaClient {
  if (settings.client === 'memory') return new MemoryKafka(settings)
  throw new DeimosError('CONFIG_INVALID', `kafka.client "${settings.client}" is not available yet. Use "memory".`)
}
