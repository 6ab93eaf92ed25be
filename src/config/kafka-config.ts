import type { ConnectionOptions } from 'node:tls'
import { z } from 'zod'
import { callback, count, durationMs, type Lazy, lazy, text } from './option-types.js'
import { options } from './parse-options.js'

export type Compression = 'none' | 'gzip' | 'snappy' | 'lz4' | 'zstd'

/** Gives a partition, from 0 to `partitionCount - 1`, for a message's partition key, or else its encoded key. */
export type Partitioner = (key: Buffer, partitionCount: number, topic: string) => number

export type SaslConfig =
  | { mechanism: 'plain' | 'scram-sha-256' | 'scram-sha-512'; username: Lazy<string>; password: Lazy<string> }
  | { mechanism: 'oauthbearer'; token: Lazy<string>; extensions?: Record<string, string> }

export interface KafkaConfig {
  /** `host:port` of some brokers. An app that only writes to the outbox needs none. */
  brokers?: Lazy<string[]>
  clientId?: string
  /** The client that sends. `memory` is a broker inside this process. */
  client?: 'kafkajs' | 'platformatic' | 'memory'
  /** `true`, or the options of `tls.connect`. */
  ssl?: Lazy<boolean | ConnectionOptions>
  sasl?: SaslConfig
  connectTimeoutMs?: number
  requestTimeoutMs?: number
  /** How long a direct send is retried before it fails. */
  deliveryTimeoutMs?: number
  compression?: Compression
  /** `murmur2` matches Java clients; `crc32` matches librdkafka, and so Ruby Deimos. */
  partitioner?: 'murmur2' | 'crc32' | Partitioner
  /** The largest message, counting its key, its headers and Kafka's own framing. */
  maxMessageBytes?: number
  /** Whether sending to a missing topic asks the broker to create it. */
  autoCreateTopics?: boolean
}

function isAddress(value: string): boolean {
  const port = Number(/^[^\s/,]+:(\d+)$/.exec(value)?.[1])
  return port >= 1 && port <= 65_535
}

export const brokerList = z.array(z.string().refine(isAddress, 'expected "host:port"')).min(1)
export const sslOptions = z.union([
  z.boolean(),
  z.custom<ConnectionOptions>((value) => typeof value === 'object' && value !== null, 'expected TLS options'),
])

export const kafkaConfig = options({
  brokers: lazy(brokerList).optional(),
  clientId: text.default('deimos'),
  client: z.enum(['kafkajs', 'platformatic', 'memory']).default('kafkajs'),
  ssl: lazy(sslOptions).default(false),
  sasl: z
    .discriminatedUnion('mechanism', [
      options({
        mechanism: z.enum(['plain', 'scram-sha-256', 'scram-sha-512']),
        username: lazy(text),
        password: lazy(text),
      }),
      options({
        mechanism: z.literal('oauthbearer'),
        token: lazy(text),
        extensions: z.record(z.string(), z.string()).optional(),
      }),
    ])
    .optional(),
  connectTimeoutMs: durationMs.min(1).default(10_000),
  requestTimeoutMs: durationMs.min(1).default(30_000),
  deliveryTimeoutMs: durationMs.min(1).default(30_000),
  compression: z.enum(['none', 'gzip', 'snappy', 'lz4', 'zstd']).default('none'),
  partitioner: z.union([z.enum(['murmur2', 'crc32']), callback<Partitioner>()]).default('murmur2'),
  // A stock broker's message.max.bytes.
  maxMessageBytes: count.default(1_048_588),
  autoCreateTopics: z.boolean().default(true),
})

export type KafkaSettings = z.output<typeof kafkaConfig>
