import type { Logger as KafkajsLogger } from 'kafkajs'
import ConnectionPool from 'kafkajs/src/network/connectionPool.js'
import socketFactory from 'kafkajs/src/network/socketFactory.js'
import type { KafkaSettings } from '../../config/kafka-config.js'
import type { Logger } from '../../logging/logger.js'
import { type Address, resolveTls } from '../connection-settings.js'
import { SteadyConnection } from './connection.js'
import { saslMechanism } from './sasl.js'

/** One broker's two connections, each opened on first use: kafkajs keeps the second for fetches. */
export class SteadyConnectionPool extends ConnectionPool {
  constructor(address: Address & { rack?: string | null | undefined }, settings: KafkaSettings, logger: Logger) {
    const options = {
      ...address,
      clientId: settings.clientId,
      sasl: settings.sasl && saslMechanism(settings.sasl),
      connectionTimeout: settings.connectTimeoutMs,
      requestTimeout: settings.requestTimeoutMs,
      socketFactory: socketFactory(),
      logger: kafkajsLogger(logger),
      resolveTls: () => resolveTls(settings),
    }
    super(options)
    this.pool = this.pool.map(() => new SteadyConnection(options))
  }
}

/** What kafkajs logs as an error it also throws, so that is only detail here. Its debug lines hold payloads. */
export function kafkajsLogger(logger: Logger): KafkajsLogger {
  const detail = (message: unknown, extra?: { broker?: unknown }): void =>
    logger.debug({ broker: extra?.broker }, `kafkajs: ${message}`)
  const drop = (): void => {}
  const adapted: KafkajsLogger = {
    error: detail,
    warn: detail,
    info: drop,
    debug: drop,
    setLogLevel: drop,
    namespace: () => adapted,
  }
  return adapted
}
