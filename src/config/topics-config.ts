import { z } from 'zod'
import { count, topicName } from './option-types.js'
import { options } from './parse-options.js'

export type TopicsConfig = Record<string, { partitions?: number }>

export const topicsConfig = z.record(topicName, options({ partitions: count.optional() })).default({})
