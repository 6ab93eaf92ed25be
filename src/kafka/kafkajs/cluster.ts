import type { Cluster } from 'kafkajs'
import BaseCluster from 'kafkajs/src/cluster/index.js'
import type { KafkaSettings } from '../../config/kafka-config.js'
import type { Logger } from '../../logging/logger.js'
import { type Address, resolveBrokers } from '../connection-settings.js'
import { kafkajsLogger, SteadyConnectionPool } from './connection-pool.js'

const READ_COMMITTED = 1

class SteadyCluster extends BaseCluster {
  constructor(settings: KafkaSettings, logger: Logger, seedCount: number) {
    super({
      logger: kafkajsLogger(logger),
      requestTimeout: settings.requestTimeoutMs,
      metadataMaxAge: 300_000,
      allowAutoTopicCreation: false,
      isolationLevel: READ_COMMITTED,
      // Enough to try each seed broker. Callers do the patient retrying.
      retry: { retries: Math.max(2, seedCount), initialRetryTime: 50, maxRetryTime: 250 },
    })
    let turn = 0
    const nextSeed = async (): Promise<Address> => {
      const seeds = await resolveBrokers(settings)
      return seeds[turn++ % seeds.length] as Address
    }
    this.connectionPoolBuilder = this.brokerPool.connectionPoolBuilder = {
      build: async (address?: Address) => new SteadyConnectionPool(address ?? (await nextSeed()), settings, logger),
    }
  }
}

/**
 * A kafkajs cluster, not yet connected, that creates no topic. Its connections keep the process alive only while a
 * request is in flight, and `disconnect` rejects such requests at once.
 */
export async function createCluster(settings: KafkaSettings, logger: Logger): Promise<Cluster> {
  const seeds = await resolveBrokers(settings)
  return new SteadyCluster(settings, logger, seeds.length) as unknown as Cluster
}
