import type { FindOptionsWhere, ObjectLiteral, SelectQueryBuilder } from 'typeorm'
import { z } from 'zod'
import { callback } from '../../config/option-types.js'
import {
  type FeedOptions,
  invalidPoller,
  type PollOptions,
  type PollSettings,
  parsePollOptions,
} from '../../poller/poll-options.js'
import { type EntityPayloadOptions, payloadShape } from '../rows/payload-options.js'

interface Narrowing<Entity extends ObjectLiteral> {
  /** Narrows the rows, as in `find`. */
  where?: FindOptionsWhere<Entity> | FindOptionsWhere<Entity>[]
  /** Narrows them with joins and conditions. The entity's alias is `entity`. */
  query?: (builder: SelectQueryBuilder<Entity>) => SelectQueryBuilder<Entity>
}

export type EntityPollerOptions<Entity extends ObjectLiteral, Payload = Record<string, unknown>> = PollOptions<
  FeedOptions<Payload> & EntityPayloadOptions<Entity, Payload>,
  // Each of several producers has a payload of its own.
  FeedOptions<Record<string, unknown>> & EntityPayloadOptions<Entity, unknown>
> &
  Narrowing<Entity>

export type EntityPollerSettings = PollSettings & Narrowing<ObjectLiteral>

const narrowingShape = {
  where: z
    .custom<Narrowing<ObjectLiteral>['where']>(
      (value) => typeof value === 'object' && value !== null,
      'expected conditions as for find(); for SQL, use "query"',
    )
    .optional(),
  query: callback<Narrowing<ObjectLiteral>['query']>().optional(),
}

export function parseEntityPollerOptions(given: unknown): EntityPollerSettings {
  const settings = parsePollOptions(narrowingShape, payloadShape, given)
  if (settings.where && settings.query) throw invalidPoller(settings.name, 'give "where" or "query", not both')
  return settings
}
