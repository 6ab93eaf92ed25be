import { startChild } from '../harness/child.js'
import { childRelay } from './child-relay.js'
import type { Relay } from './relay.js'

export const rubyDeimosLoop: Relay = async (site, database, topic) => {
  await database.pool.query(`
    CREATE TABLE kafka_messages (
      id bigserial PRIMARY KEY, topic varchar NOT NULL, message bytea, key bytea, partition_key varchar,
      created_at timestamp NOT NULL DEFAULT now(), updated_at timestamp NOT NULL DEFAULT now()
    );
    CREATE INDEX ON kafka_messages (topic, id)`)
  const child = await startChild(site, 'ruby-loop', { brokers: site.servers.brokers, url: database.url, topic })
  return childRelay(site, database, child)
}
