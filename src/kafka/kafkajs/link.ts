import Broker from 'kafkajs/src/broker/index.js'
import type { KafkaSettings } from '../../config/kafka-config.js'
import type { Logger } from '../../logging/logger.js'
import { formatAddress } from '../connection-settings.js'
import type { OpenLink } from '../sending/link.js'
import { kafkajsLogger, SteadyConnectionPool } from './connection-pool.js'
import { fromKafkajs } from './errors.js'

const AS_IT_CAME = { decode: async (bytes: Buffer) => bytes, parse: async (bytes: Buffer) => bytes }

/** Links on kafkajs's connections, which bring TLS, SASL and the framing. */
export function kafkajsLinks(settings: KafkaSettings, logger: Logger): OpenLink {
  return async (address, signal) => {
    const connectionPool = new SteadyConnectionPool(address, settings, logger)
    const [connection] = connectionPool.pool as [(typeof connectionPool.pool)[number]]
    const close = (): void => void connection.disconnect()
    signal.addEventListener('abort', close)
    try {
      await new Broker({ connectionPool, logger: kafkajsLogger(logger) }).connect()
    } catch (error) {
      close()
      throw fromKafkajs(error, 'accept a connection', formatAddress(address))
    } finally {
      signal.removeEventListener('abort', close)
    }
    return {
      get usable() {
        return connection.isConnected() && (!settings.sasl || connection.isAuthenticated())
      },
      async request({ name, key, version }, body) {
        // The two fields of kafkajs's Encoder that it reads.
        const encode = async (): Promise<object> => ({ buf: body, buffer: body })
        const request = { apiName: name, apiKey: key, apiVersion: version, encode }
        try {
          return await connection.send({ request, response: AS_IT_CAME })
        } catch (error) {
          throw fromKafkajs(error, `answer ${name}`, formatAddress(address))
        }
      },
      close,
    }
  }
}
