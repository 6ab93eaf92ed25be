import { z } from 'zod'
import { type CheckpointOption, checkpointOption } from '../checkpoints/checkpoint-option.js'
import { middlewareOption } from '../config/consumers-config.js'
import { callback, count, durationMs, text, topicName } from '../config/option-types.js'
import { options } from '../config/parse-options.js'
import type { TopicPartition } from '../kafka/messages.js'
import type { FatalCheck, Middleware } from './delivery.js'
import type { ConsumerHandler } from './handler.js'
import { batchLimits, positiveMs, type ReadingOptions, readingShape } from './reading-options.js'

type PartitionsHook = (partitions: TopicPartition[]) => unknown

/** All but the handler, for features that bring their own. */
export interface BaseConsumerOptions extends ReadingOptions {
  /** For logs, `--only` and `consumers.disabled`. The topic by default. */
  name?: string
  disabled?: boolean
  /** Limits of one `consumeBatch` call. `maxWaitMs` is how long a batch that is not full waits for more. */
  batch?: { maxMessages?: number; maxBytes?: number; maxWaitMs?: number }
  /** How many partitions are handled at once. */
  concurrency?: number
  /** How many keys of one partition are handled at once. */
  keyConcurrency?: number
  middleware?: Middleware[]
  /** `attempts` counts the first one. Without it, a message is retried for ever. */
  retry?: { minMs?: number; maxMs?: number; attempts?: number }
  /** The topic for messages that run out of attempts or can never decode. */
  deadLetter?: string
  /** Lets such messages go, with a log line and an event. */
  skipFailed?: boolean
  isFatal?: FatalCheck
  handlerTimeoutMs?: number
  /** With `manual`, only what the handler marks is committed. */
  commit?: { everyMs?: number; everyMessages?: number; manual?: boolean }
  /** Runs before the first message of these partitions. */
  onAssigned?: PartitionsHook
  /** Runs after their last message, and before the last commit. */
  onRevoked?: PartitionsHook
  checkpoint?: CheckpointOption
}

/** Takes one of `consume`, `consumeBatch` and `handler`. */
export interface ConsumerOptions<Payload = unknown>
  extends BaseConsumerOptions,
    Pick<ConsumerHandler<Payload>, 'consume' | 'consumeBatch'> {
  /** A class, or an instance, with `consume` or `consumeBatch`, and perhaps `start` and `stop`. */
  handler?: ConsumerHandler<Payload> | (new () => ConsumerHandler<Payload>)
}

/** Features that wrap a consumer add their own options to these. What they give can be parsed again. */
export const consumerShape = {
  ...readingShape,
  name: text.optional(),
  disabled: z.boolean().default(false),
  batch: options({ ...batchLimits, maxWaitMs: durationMs.default(0) }).prefault({}),
  concurrency: count.default(8),
  keyConcurrency: count.max(10_000).default(1),
  middleware: middlewareOption,
  retry: options({ minMs: positiveMs.optional(), maxMs: positiveMs.optional(), attempts: count.optional() })
    .transform(({ minMs, maxMs, attempts }) => ({
      minMs: minMs ?? Math.min(1000, maxMs ?? 1000),
      maxMs: maxMs ?? Math.max(60_000, minMs ?? 0),
      attempts,
    }))
    .refine(({ minMs, maxMs }) => minMs <= maxMs, '"minMs" must not be above "maxMs"')
    .prefault({}),
  deadLetter: topicName.optional(),
  skipFailed: z.boolean().default(false),
  isFatal: callback<FatalCheck>().optional(),
  handlerTimeoutMs: positiveMs.default(300_000),
  commit: options({
    everyMs: positiveMs.default(1000),
    everyMessages: count.optional(),
    manual: z.boolean().default(false),
  }).prefault({}),
  onAssigned: callback<PartitionsHook>().optional(),
  onRevoked: callback<PartitionsHook>().optional(),
  checkpoint: checkpointOption,
}

export const consumerOptions = options({
  ...consumerShape,
  consume: callback<NonNullable<ConsumerHandler['consume']>>().optional(),
  consumeBatch: callback<NonNullable<ConsumerHandler['consumeBatch']>>().optional(),
  handler: z
    .custom<NonNullable<ConsumerOptions['handler']>>(
      (value) => Object(value) === value,
      'expected a class or an object',
    )
    .optional(),
})

export type ConsumerSettings = z.output<typeof consumerOptions>

/** What is wrong between options that are each valid. `parks` tells whether an extension keeps failed messages. */
export function conflictIn(settings: ConsumerSettings, parks: boolean): string | undefined {
  const { retry, deadLetter, skipFailed, commit, keyConcurrency, topic } = settings
  if (retry.attempts !== undefined && deadLetter === undefined && !skipFailed && !parks) {
    return '"retry.attempts" needs a place for the message that fails. Name a "deadLetter" topic, or set skipFailed: true to lose it'
  }
  if (deadLetter !== undefined && skipFailed) return 'give either "deadLetter" or "skipFailed", not both'
  if (deadLetter !== undefined && [topic].flat().includes(deadLetter)) {
    return '"deadLetter" must not be a topic that the consumer reads'
  }
  if (commit.manual && keyConcurrency > 1) {
    return '"commit.manual" cannot go with "keyConcurrency", as a mark would pass the unfinished messages of other keys'
  }
  return undefined
}
