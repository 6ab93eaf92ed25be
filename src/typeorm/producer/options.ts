import { z } from 'zod'
import { text } from '../../config/option-types.js'
import { options } from '../../config/parse-options.js'
import { type ProducerOptions, producerShape } from '../../producers/producer-options.js'
import { type EntityPayloadOptions, payloadShape } from '../rows/payload-options.js'

export interface EntityProducerOptions<Entity, Payload = Record<string, unknown>>
  extends ProducerOptions<Payload>,
    EntityPayloadOptions<Entity, Payload> {
  /** Properties, columns, relations or fields. By default an update is published when it changes the payload. */
  watch?: string[]
  /** Whether a new or recovered row is published. True by default, like the next two. */
  create?: boolean
  update?: boolean
  /** Whether tombstones are sent. */
  delete?: boolean
  /** The zone of `timestamp without time zone` columns. The database session's by default. */
  timeZone?: string
}

const ownShape = {
  ...payloadShape,
  watch: z.array(text).optional(),
  create: z.boolean().default(true),
  update: z.boolean().default(true),
  delete: z.boolean().default(true),
  timeZone: text.optional(),
}

export const OWN_OPTIONS: readonly string[] = Object.keys(ownShape)

export const entityProducerOptions = options({ ...producerShape, ...ownShape }).refine(
  (settings) => settings.key !== 'none' || !settings.delete,
  { path: ['key'], message: `a tombstone needs a key; give one, or set "delete: false"` },
)

export type EntityProducerSettings = z.output<typeof entityProducerOptions>
