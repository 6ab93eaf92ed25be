import { z } from 'zod'
import { count, isTopicName, text } from './option-types.js'
import { options } from './parse-options.js'

/** What is left out takes the broker's default, and is never reported as drift. */
export interface TopicConfig {
  partitions?: number
  replicationFactor?: number
  /** By Kafka's names, such as `cleanup.policy`. */
  config?: Record<string, string | number | boolean>
}

export type TopicsConfig = Record<string, TopicConfig>

const topicConfig = options({
  partitions: count.max(2 ** 31 - 1).optional(),
  replicationFactor: count.max(2 ** 15 - 1).optional(),
  config: z.record(text, z.union([z.string(), z.number(), z.boolean()])).default({}),
})

export const topicsConfig = z
  .record(z.string().refine(isTopicName), topicConfig, {
    error: ({ code }) =>
      code === 'invalid_key' ? 'expected a topic name: 1 to 249 letters, digits, ".", "_" or "-"' : undefined,
  })
  .default({})

export type TopicSettings = z.output<typeof topicConfig>
