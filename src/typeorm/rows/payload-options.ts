import type { EntityManager } from 'typeorm'
import { z } from 'zod'
import { callback, text } from '../../config/option-types.js'

/** What shapes an entity's payload, for producers and pollers alike. */
export interface EntityPayloadOptions<Entity, Payload = Record<string, unknown>> {
  /** Paths such as "lines" or "lines.product". They fill same-named fields, and are loaded for `payload`. */
  relations?: string[]
  /** Gives the payload, or `null` for a row that the topic must not hold. `fields` has those with a source. */
  payload?: (
    fields: Record<string, unknown>,
    entity: Entity,
    manager: EntityManager,
  ) => Payload | null | Promise<Payload | null>
  /** What a soft-deleted row is published as. A tombstone by default. */
  softDeleted?: 'tombstone' | 'row'
}

export const payloadShape = {
  relations: z.array(text).default([]),
  payload: callback<(fields: Record<string, unknown>, entity: unknown, manager: EntityManager) => unknown>().optional(),
  softDeleted: z.enum(['tombstone', 'row']).default('tombstone'),
}

export type PayloadSettings = z.output<z.ZodObject<typeof payloadShape>>
