import { isDeepStrictEqual } from 'node:util'
import type { KafkaConfig } from '../config/kafka-config.js'
import type { Section } from './section.js'
import { type Layers, securityOf } from './security.js'

type Client = Omit<KafkaConfig, 'brokers'> & { brokers?: string[] }

const BROKER = /^(?:(?:kafka|kafka\+ssl|plaintext|ssl):\/\/)?([\w.-]+|\[[\da-f:.]+\])(?::(\d{1,5}))?\/?$/i
const ONE_CLIENT = 'producers and consumers share one client'

/** Phobos has a client for producers and one for consumers, each with its own `kafka` over the top level's. */
export function clientSettings(kafka: Section, producer: Section, consumer: Section): KafkaConfig {
  const over = (own: Section): Client =>
    clientOf((name) => [kafka, own].filter((each) => each.has(name)).at(-1) ?? kafka)
  const sending = over(producer.section('kafka'))
  const reading = over(consumer.section('kafka'))
  const differ = (option: keyof Client): boolean => !isDeepStrictEqual(sending[option], reading[option])

  for (const [option, name] of Object.entries({ brokers: 'seed_brokers', ssl: 'ssl_*', sasl: 'sasl_*' })) {
    if (!differ(option as keyof Client)) continue
    kafka.refuse(name, `producer.kafka and consumer.kafka differ, but ${ONE_CLIENT}. Make an instance for each`)
  }
  if (differ('clientId')) kafka.warn('client_id', `${ONE_CLIENT}, so that of the consumers is used for both`)
  const longer = (option: 'connectTimeoutMs' | 'requestTimeoutMs', name: string): number | undefined => {
    if (differ(option)) kafka.warn(name, `${ONE_CLIENT}, so the longer of their two is used for both`)
    return Math.max(sending[option] ?? 0, reading[option] ?? 0) || undefined
  }
  return {
    ...reading,
    connectTimeoutMs: longer('connectTimeoutMs', 'connect_timeout'),
    requestTimeoutMs: longer('requestTimeoutMs', 'socket_timeout'),
    // As ruby-kafka hashes, so that each key stays in its partition.
    partitioner: 'crc32',
  }
}

function clientOf(at: Layers): Client {
  if (at('resolve_seed_brokers').flag('resolve_seed_brokers')) {
    at('resolve_seed_brokers').warn('resolve_seed_brokers', 'Node chooses among the addresses of a host')
  }
  if (at('partitioner').isSet('partitioner')) at('partitioner').refuse('partitioner', 'give kafka.partitioner in code')
  return {
    brokers: brokersOf(at('seed_brokers')),
    clientId: at('client_id').text('client_id'),
    connectTimeoutMs: at('connect_timeout').seconds('connect_timeout', 1),
    requestTimeoutMs: at('socket_timeout').seconds('socket_timeout', 1),
    ...securityOf(at),
  }
}

/** As in ruby-kafka, a scheme does not turn TLS on. */
function brokersOf(section: Section): string[] | undefined {
  const given = section.texts('seed_brokers').flatMap((each) => each.split(',').map((broker) => broker.trim()))
  const brokers = given.filter(Boolean).flatMap((broker) => {
    const [, host, port = '9092'] = BROKER.exec(broker) ?? []
    if (host && Number(port) >= 1 && Number(port) <= 65_535) return [`${host}:${port}`]
    return section.refuse('seed_brokers', 'expected "host:port", or several with commas between them') ?? []
  })
  return brokers.length > 0 ? brokers : undefined
}
