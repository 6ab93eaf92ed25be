import type { StandardSchemaV1 } from '@standard-schema/spec'
import { z } from 'zod'
import { count, durationMs, implementing, text, topicName } from '../config/option-types.js'
import { options } from '../config/parse-options.js'
import { schemaOptions } from '../config/schema-options.js'
import type { AssignmentStrategy } from '../kafka/group.js'
import type { KeyConfig, SchemaBackend, SchemaBackendName } from '../schema-backends/schema-backend.js'
import type { SchemaName } from '../schema-types.js'

export interface DecodingOptions {
  schema?: SchemaName | StandardSchemaV1
  key?: KeyConfig
  schemaBackend?: SchemaBackendName | SchemaBackend
}

/** What consumers and readers have in common. */
export interface ReadingOptions extends DecodingOptions {
  topic: string | RegExp | readonly (string | RegExp)[]
  groupId: string
  /** Where a partition is read from while the group has no offset for it. */
  startFrom?: 'beginning' | 'end' | Date
  isolation?: 'read_committed' | 'read_uncommitted'
  fetch?: {
    minBytes?: number
    maxBytes?: number
    maxBytesPerPartition?: number
    maxWaitMs?: number
    maxBufferedBytes?: number
  }
  sessionTimeoutMs?: number
  heartbeatEveryMs?: number
  /** How long the group waits for this member to finish what it holds. */
  rebalanceTimeoutMs?: number
  /** How often new topics and partitions are looked for. */
  refreshEveryMs?: number
  strategy?: 'round-robin' | 'range' | AssignmentStrategy
}

export const BUFFERED_BYTES = 256 * 2 ** 20
export const positiveMs = durationMs.min(1)
export const time = z.date().min(new Date(0))
const bytes = count.max(2 ** 31 - 1)
const topicOrPattern = z.union([topicName, z.instanceof(RegExp)], 'expected a topic name or a RegExp')
const ownStrategy = implementing<AssignmentStrategy>('assign').refine(
  (strategy) => typeof strategy?.name === 'string' && strategy.name !== '',
)

/** These have no defaults here, so that one consumer of a group can set them for all. */
export const membershipShape = {
  sessionTimeoutMs: positiveMs.optional(),
  heartbeatEveryMs: positiveMs.optional(),
  rebalanceTimeoutMs: positiveMs.optional(),
  refreshEveryMs: positiveMs.optional(),
  strategy: z
    .union([z.enum(['round-robin', 'range']), ownStrategy], "expected 'round-robin', 'range' or { name, assign }")
    .optional(),
}

export const batchLimits = { maxMessages: count.default(1000), maxBytes: bytes.default(8 * 2 ** 20) }

export const readingShape = {
  topic: z.union([topicOrPattern, z.array(topicOrPattern).min(1)], 'expected a topic name, a RegExp or a list of them'),
  groupId: text.max(255),
  ...schemaOptions,
  startFrom: z
    .union([z.enum(['beginning', 'end']), time], "expected 'beginning', 'end' or a Date")
    .default('beginning'),
  isolation: z.enum(['read_committed', 'read_uncommitted']).default('read_committed'),
  fetch: options({
    minBytes: bytes.default(1),
    maxBytes: bytes.default(16 * 2 ** 20),
    maxBytesPerPartition: bytes.default(2 ** 20),
    maxWaitMs: durationMs.default(500),
    maxBufferedBytes: count.default(BUFFERED_BYTES),
  }).prefault({}),
  ...membershipShape,
}

export type ReadingSettings = z.output<z.ZodObject<typeof readingShape>>
export type DecodingSettings = Pick<ReadingSettings, keyof typeof schemaOptions>
