import type { Pool, PoolClient } from 'pg'
import { z } from 'zod'
import type { DatabaseAdapter } from '../database/adapter.js'
import type { Logger, LogLevel } from '../logging/logger.js'
import { type ConsumersConfig, consumersConfig } from './consumers-config.js'
import { type KafkaConfig, kafkaConfig } from './kafka-config.js'
import { type ObservingConfig, observingShape } from './observing-config.js'
import { callback, durationMs, implementing, type Lazy } from './option-types.js'
import { type OutboxConfig, outboxConfig } from './outbox-config.js'
import { options, parseOptions } from './parse-options.js'
import { type ProducersConfig, producersConfig } from './producers-config.js'
import { type SchemasConfig, schemasConfig } from './schemas-config.js'
import { type TopicsConfig, topicsConfig } from './topics-config.js'

/** `Tx` is what `deimos.transaction` hands to its work; it follows from `database`. */
export interface DeimosConfig<Tx = PoolClient> extends ObservingConfig {
  kafka?: KafkaConfig
  /** A connection string, a `pg.Pool`, or `typeorm(dataSource)`. */
  database?: Lazy<string> | Pool | DatabaseAdapter<Tx>
  schemas?: SchemasConfig
  producers?: ProducersConfig
  outbox?: OutboxConfig
  consumers?: ConsumersConfig
  /** Topics that `deimos topics sync` creates and checks. */
  topics?: TopicsConfig
  logger?: Logger
  /** Of the default logger. */
  logLevel?: LogLevel
  /** How long `stop` waits before it fails and names what hung. */
  stopTimeoutMs?: number
}

const database = z.union(
  [
    z.string().regex(/^(postgres(ql)?:\/\/|socket:|\/)/, 'expected a "postgres://" connection string'),
    callback<() => string | Promise<string>>(),
    implementing<DatabaseAdapter>('pool', 'transaction', 'clientOf', 'close'),
    z.custom<Pool>((value) => typeof (value as Pool | null)?.totalCount === 'number'),
  ],
  'expected a "postgres://" connection string, a pg.Pool or typeorm(dataSource)',
)

const config = options({
  kafka: kafkaConfig.prefault({}),
  database: database.optional(),
  schemas: schemasConfig.prefault({}),
  producers: producersConfig.prefault({}),
  outbox: outboxConfig.prefault({}),
  consumers: consumersConfig.prefault({}),
  topics: topicsConfig,
  ...observingShape,
  logger: implementing<Logger>('debug', 'info', 'warn', 'error').optional(),
  logLevel: z.enum(['debug', 'info', 'warn', 'error', 'silent']).default('info'),
  stopTimeoutMs: durationMs.default(25_000),
})

/** The config once it is checked, with every default filled in. */
export type Settings = z.output<typeof config>

export function parseConfig(input: unknown): Settings {
  return parseOptions(config, input, 'config')
}
