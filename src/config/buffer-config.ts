import { z } from 'zod'
import { count, durationMs } from './option-types.js'
import { options } from './parse-options.js'

export interface BufferConfig {
  /** A delivery starts once this many messages wait. */
  deliverAtMessages?: number
  /** Or once this many bytes wait. */
  deliverAtBytes?: number
  /** Or once the oldest message has waited this long. */
  deliverEveryMs?: number
  /** The most that is held, counting messages on their way to the broker. */
  maxMessages?: number
  maxBytes?: number
  /** Whether a publish that does not fit waits for room, or fails with BUFFER_FULL. */
  whenFull?: 'wait' | 'error'
  /** How many events of the priority `batched` start a delivery. They have a buffer of their own. */
  batchedLimit?: number
}

export const bufferConfig = options({
  deliverAtMessages: count.default(1000),
  deliverAtBytes: count.default(1024 * 1024),
  deliverEveryMs: durationMs.default(100),
  maxMessages: count.default(10_000),
  maxBytes: count.default(32 * 1024 * 1024),
  whenFull: z.enum(['wait', 'error']).default('wait'),
  batchedLimit: count.default(5000),
})

export type BufferSettings = z.output<typeof bufferConfig>
