import { z } from 'zod'
import { count, durationMs, text, topicName } from './option-types.js'
import { options } from './parse-options.js'

export interface OutboxConfig {
  /** How long a relay that has gone silent keeps its topics. */
  leaseMs?: number
  /** Topics of which only the last message per key of a batch is sent. */
  compactTopics?: string[] | 'all'
  delivery?: 'at-least-once' | 'exactly-once'
  /** Whether the broker refuses a relay that lost its lease. It needs Kafka transactions. */
  fencing?: boolean
  /** Starts each transactional id, and each group id of `exactly-once`, for ACLs. */
  transactionalIdPrefix?: string
  /** Refuses an outbox publish that is in no transaction. */
  requireTransaction?: boolean
  batchRows?: number
  batchBytes?: number
  /** The longest pause between two looks at the table. */
  pollEveryMs?: number
}

export const outboxConfig = options({
  leaseMs: durationMs.min(500).default(10_000),
  compactTopics: z.union([z.array(topicName), z.literal('all')]).default([]),
  delivery: z.enum(['at-least-once', 'exactly-once']).default('at-least-once'),
  fencing: z.boolean().default(true),
  transactionalIdPrefix: text.max(100).default('deimos'),
  requireTransaction: z.boolean().default(false),
  batchRows: count.max(100_000).default(3000),
  batchBytes: count.max(64 * 1024 * 1024).default(1024 * 1024),
  pollEveryMs: durationMs.min(1).default(250),
}).refine(({ delivery, fencing }) => fencing || delivery === 'at-least-once', {
  path: ['fencing'],
  message: '"exactly-once" delivery needs Kafka transactions, so fencing cannot be off',
})

export type OutboxSettings = z.output<typeof outboxConfig>
