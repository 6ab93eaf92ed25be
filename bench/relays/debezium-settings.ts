import { join } from 'node:path'
import type { Database } from '../work/database.js'

type Settings = Record<string, string | number | boolean>

const BYTES = 'io.debezium.converters.BinaryDataConverter'

export function workerSettings(brokers: string[], folder: string, port: number, lingerMs: number): Settings {
  return {
    'bootstrap.servers': brokers.join(),
    listeners: `http://127.0.0.1:${port}`,
    'offset.storage.file.filename': join(folder, 'offsets'),
    'plugin.discovery': 'service_load',
    'key.converter': BYTES,
    'value.converter': BYTES,
    'producer.acks': 'all',
    'producer.batch.size': 262_144,
    'producer.linger.ms': lingerMs,
  }
}

export function connectorSettings({ name, url }: Database): Settings {
  const { hostname, port, username } = new URL(url)
  return {
    name,
    'connector.class': 'io.debezium.connector.postgresql.PostgresConnector',
    'database.hostname': hostname,
    'database.port': port,
    'database.user': username,
    'database.dbname': name,
    'topic.prefix': name,
    'plugin.name': 'pgoutput',
    'slot.name': name,
    'publication.name': name,
    'publication.autocreate.mode': 'disabled',
    'table.include.list': 'public.kafka_messages',
    'snapshot.mode': 'no_data',
    'poll.interval.ms': 5,
    'max.batch.size': 8192,
    'max.queue.size': 32_768,
    // Headers that the other relays do not send either.
    'extended.headers.enabled': false,
    transforms: 'outbox',
    'transforms.outbox.type': 'io.debezium.transforms.outbox.EventRouter',
    'transforms.outbox.table.field.event.key': 'key',
    'transforms.outbox.table.field.event.payload': 'message',
    'transforms.outbox.route.by.field': 'topic',
    'transforms.outbox.route.topic.replacement': '$1',
  }
}
