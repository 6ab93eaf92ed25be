import type { ConnectionOptions } from 'node:tls'
import { z } from 'zod'
import type { SchemaBackend, SchemaBackendName } from '../schema-backends/schema-backend.js'
import { count, durationMs, implementing, type Lazy, lazy, text } from './option-types.js'
import { options } from './parse-options.js'

/** A subject is `<topic>-value` and `<topic>-key`, the record's full name, or `<topic>-<full name>`. */
export type SubjectNameStrategy = 'topic' | 'record' | 'topic-record'

export type RegistryAuth = { username: Lazy<string>; password: Lazy<string> } | { token: Lazy<string> }

export interface RegistryConfig {
  auth?: RegistryAuth
  /** The options of `tls.connect`, for an `https` URL. */
  ssl?: Lazy<ConnectionOptions>
  /** Sent with every request, such as Confluent Cloud's `target-sr-cluster`. */
  headers?: Record<string, string>
  /** Whether a producer registers its schema. If not, the schema must be registered already. */
  autoRegister?: boolean
  subjectNameStrategy?: SubjectNameStrategy
  /** For one attempt at a request. */
  timeoutMs?: number
  /** How many more attempts a request gets while the registry is unavailable. */
  retries?: number
}

export interface SchemasConfig {
  backend?: SchemaBackendName | SchemaBackend
  /** The folder of `.avsc` files. */
  path?: string
  registryUrl?: Lazy<string>
  registry?: RegistryConfig
  /** `auto` decodes a long to a number while that is exact, else to a bigint. */
  longs?: 'auto' | 'bigint'
  /** Decodes timestamps finer than a millisecond to ISO strings, since a `Date` would cut them. */
  keepMicroseconds?: boolean
  /** How deeply records, arrays and maps may nest in a message. */
  maxDepth?: number
  /** How many array items and map entries an Avro message may hold in all. */
  maxItems?: number
}

export const schemaBackendOption: z.ZodType<SchemaBackendName | SchemaBackend> = z.union([
  z.enum(['avro-registry', 'avro-local', 'avro-validation', 'json', 'plain', 'mock']),
  implementing<SchemaBackend>('codec'),
])

export const registryUrl = z.url({ protocol: /^https?$/, error: 'expected an http or https URL' })
export const registrySsl = z.custom<ConnectionOptions>(
  (value) => typeof value === 'object' && value !== null,
  'expected TLS options',
)
export const headerValue = z.string().regex(/^[\x20-\x7e]+$/, 'expected one line of ASCII text')

export const schemasConfig = options({
  backend: schemaBackendOption.default('avro-local'),
  path: text.default('schemas'),
  registryUrl: lazy(registryUrl).optional(),
  registry: options({
    auth: z
      .union([options({ username: lazy(text), password: lazy(text) }), options({ token: lazy(headerValue) })])
      .optional(),
    ssl: lazy(registrySsl).optional(),
    headers: z.record(z.string().regex(/^[\w-]+$/), headerValue).default({}),
    autoRegister: z.boolean().default(true),
    subjectNameStrategy: z.enum(['topic', 'record', 'topic-record']).default('topic'),
    timeoutMs: durationMs.min(1).default(5000),
    retries: z.number().int().min(0).max(20).default(3),
  }).prefault({}),
  longs: z.enum(['auto', 'bigint']).default('auto'),
  keepMicroseconds: z.boolean().default(false),
  // Deeper than this would come near the limit of the call stack.
  maxDepth: count.max(1000).default(100),
  maxItems: count.default(1_000_000),
}).prefault({})

export type SchemasSettings = z.output<typeof schemasConfig>
