import type { KafkaSettings } from '../../config/kafka-config.js'
import type { Logger } from '../../logging/logger.js'
import type { ReadingClient } from '../client.js'
import { stopped } from '../failures.js'
import { BrokerAdmin } from './broker-admin.js'
import { BrokerFetcher } from './broker-fetcher.js'
import { BrokerGroupMember } from './broker-group-member.js'
import { Directory } from './directory.js'
import { OpenParts } from './open-parts.js'

/** Connects on first use. Closing it closes its fetchers, and makes its members leave. */
export function createReadingClient(settings: KafkaSettings, logger: Logger): ReadingClient {
  const closed = new AbortController()
  const directory = new Directory({ settings, logger }, closed.signal)
  const parts = new OpenParts()
  return {
    admin: new BrokerAdmin(directory),
    fetcher(options) {
      const fetcher = new BrokerFetcher(directory, options)
      return { fetch: (from, signal) => fetcher.fetch(from, signal), close: parts.add(() => fetcher.close()) }
    },
    groupMember(options) {
      const member = new BrokerGroupMember(directory, options)
      return { join: () => member.join(), leave: parts.add(() => member.leave()) }
    },
    async close() {
      await parts.close()
      closed.abort(stopped('Kafka client'))
      // Those made in the meantime.
      await parts.close()
    },
  }
}
