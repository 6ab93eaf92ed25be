import type { StandardSchemaV1 } from '@standard-schema/spec'
import { z } from 'zod'
import type { BackendChoice } from '../backends/publish-backend.js'
import { callback, text, topicName } from '../config/option-types.js'
import { options } from '../config/parse-options.js'
import { backendOption, interceptorsOption } from '../config/producers-config.js'
import { schemaOptions } from '../config/schema-options.js'
import type { KeyConfig, SchemaBackend, SchemaBackendName } from '../schema-backends/schema-backend.js'
import type { SchemaName } from '../schema-types.js'
import type { Interceptor } from './interceptors.js'

export interface ProducerOptions<Payload = unknown> {
  topic: string
  /** For logs, and for `producers.disabled`. The topic by default. */
  name?: string
  schema?: SchemaName | StandardSchemaV1
  key?: KeyConfig
  schemaBackend?: SchemaBackendName | SchemaBackend
  backend?: BackendChoice
  /** Gives the key of a payload that is published without one. */
  keyOf?: (payload: Payload) => unknown
  /** Gives the text that chooses the partition. A tombstone has no payload, and must go where its key's messages went. */
  partitionKey?: (payload: Payload | null, key: unknown) => string | undefined
  /** Run inside those of the config. */
  interceptors?: Interceptor[]
  disabled?: boolean
}

/** Features that wrap a producer add their own options to these. */
export const producerShape = {
  topic: topicName,
  name: text.optional(),
  ...schemaOptions,
  backend: backendOption.optional(),
  keyOf: callback<(payload: unknown) => unknown>().optional(),
  partitionKey: callback<(payload: unknown, key: unknown) => string | undefined>().optional(),
  interceptors: interceptorsOption,
  disabled: z.boolean().default(false),
}

export const producerOptions = options(producerShape)

export type ProducerSettings = z.output<typeof producerOptions> & { name: string }
