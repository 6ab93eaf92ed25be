import { z } from 'zod'
import { callback, count } from '../config/option-types.js'
import { options } from '../config/parse-options.js'
import type { ConsumedMessage } from '../consumers/delivery.js'

const DAY_MS = 86_400_000

// biome-ignore lint/suspicious/noExplicitAny: the options that hold this one do not know the payload's type
export type MessageId = (message: ConsumedMessage<any>) => string | number | bigint

export interface CheckpointOptions {
  /** What makes two messages the same: their key and payload, their place in the topic, or your own id. */
  id?: 'checksum' | 'offset' | MessageId
  /** How long a record is kept at least. */
  keepForMs?: number
  /** Keeps messages that run out of attempts or cannot be decoded in the database. */
  storeFailures?: boolean
}

export const checkpointSettings = options({
  id: z
    .union([z.enum(['checksum', 'offset']), callback<MessageId>()], "expected 'checksum', 'offset' or a function")
    .default('checksum'),
  keepForMs: count.max(365_000 * DAY_MS).default(14 * DAY_MS),
  storeFailures: z.boolean().default(false),
})

export type CheckpointSettings = z.output<typeof checkpointSettings>
