import { count } from './option-types.js'
import { options } from './parse-options.js'

export interface BufferConfig {
  maxMessages?: number
}

export const bufferConfig = options({
  maxMessages: count.default(10_000),
})
