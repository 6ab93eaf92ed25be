import { z } from 'zod'
import { PRIORITIES, type Priority } from '../backends/publish-backend.js'
import { callback, text } from '../config/option-types.js'
import { options } from '../config/parse-options.js'
import type { PublishOptions } from '../producers/outgoing-message.js'
import { type ProducerOptions, producerShape } from '../producers/producer-options.js'

type Shared = 'topic' | 'schemaBackend' | 'backend' | 'interceptors' | 'disabled'

export interface EventOptions<Body = unknown> extends Pick<ProducerOptions, Shared> {
  /** Tells the event from the others of its topic. */
  type: string
  /** For logs, and for `producers.disabled`. The type by default. */
  name?: string
  /** The body's: an Avro schema's full name, or a validator for JSON. With none, any JSON. */
  schema?: ProducerOptions['schema']
  priority?: Priority
  /** Gives the key, which is sent as text. Events of one key stay in order. A random UUID by default. */
  keyOf?: (body: Body) => string | number | bigint
}

export interface EventPublishOptions extends PublishOptions {
  /** When it happened; now by default. An ISO string with a zone keeps microseconds. */
  eventTime?: Date | string
  priority?: Priority
}

const { key: _key, partitionKey: _partitionKey, ...shared } = producerShape

export const eventOptions = options({
  ...shared,
  type: text.max(255),
  priority: z.enum(PRIORITIES).default('standard'),
  keyOf: callback<(body: unknown) => unknown>().optional(),
})

export type EventSettings = z.output<typeof eventOptions>
