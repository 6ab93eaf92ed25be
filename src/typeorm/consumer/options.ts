import type { EntityManager } from 'typeorm'
import { z } from 'zod'
import { callback, text } from '../../config/option-types.js'
import { options } from '../../config/parse-options.js'
import { type BaseConsumerOptions, consumerShape } from '../../consumers/consumer-options.js'
import type { BatchMetadata, ConsumedMessage } from '../../consumers/delivery.js'

/** Values by property or column name. One that is absent or `undefined` leaves its column alone. */
export type Attributes = Record<string, unknown>

type Awaitable<T> = T | Promise<T>

export interface RelationOptions {
  /** Whether rows that the payload no longer lists are deleted, or for many-to-many unlinked. True by default. */
  replace?: boolean
  /** What tells the related rows apart; for children, within one parent. Their primary key by default. */
  findBy?: string[]
}

export interface EntityConsumerOptions<Payload = Attributes> extends BaseConsumerOptions {
  /** `batch` writes with bulk SQL. `save` writes each message through TypeORM, so that listeners fire. */
  mode?: 'batch' | 'save'
  /** Whether the messages of one key in a batch become one write. */
  compact?: boolean
  /** The properties that find a message's row. By default the key's fields, or else the primary key. */
  findBy?: string[]
  /** Gives the values of `findBy` for a key whose fields have other names or values. */
  keyAttributes?: (key: unknown) => Attributes
  /** True by default for an entity with a delete date column. */
  softDelete?: boolean
  /** The zone of `timestamp without time zone` columns. The database session's by default. */
  timeZone?: string
  /** Paths of the relations whose rows are written too. */
  relations?: string[] | Record<string, RelationOptions>
  /** A message for which it gives false is passed over. */
  filter?: (message: ConsumedMessage<Payload>, manager: EntityManager) => Awaitable<boolean>
  /** By default, whether the message is a tombstone. */
  shouldDelete?: (message: ConsumedMessage<Payload>, manager: EntityManager) => Awaitable<boolean>
  /** Gives what is written, or `null` to pass the message over. */
  attributes?: (payload: Payload, message: ConsumedMessage<Payload>, manager: EntityManager) => Awaitable<object | null>
  /** Gets the messages that were applied. If it throws, they are handled again. */
  afterCommit?: (messages: ConsumedMessage<Payload>[], metadata: BatchMetadata) => unknown
}

type Hook<Name extends keyof EntityConsumerOptions> = NonNullable<EntityConsumerOptions<unknown>[Name]>

const names = z.array(text).min(1)
const relation = options({ replace: z.boolean().default(true), findBy: names.optional() })
const relationList = z.array(text).transform((paths) => Object.fromEntries(paths.map((at) => [at, relation.parse({})])))

const ownShape = {
  mode: z.enum(['batch', 'save']).default('batch'),
  compact: z.boolean().default(true),
  findBy: names.optional(),
  keyAttributes: callback<Hook<'keyAttributes'>>().optional(),
  softDelete: z.boolean().optional(),
  timeZone: text.optional(),
  relations: z.union([relationList, z.record(text, relation)]).default({}),
  filter: callback<Hook<'filter'>>().optional(),
  shouldDelete: callback<Hook<'shouldDelete'>>().optional(),
  attributes: callback<Hook<'attributes'>>().optional(),
  afterCommit: callback<Hook<'afterCommit'>>().optional(),
}

export const OWN_OPTIONS: readonly string[] = Object.keys(ownShape)

export const entityConsumerOptions = options({ ...consumerShape, ...ownShape })

export type EntityConsumerSettings = z.output<typeof entityConsumerOptions>
