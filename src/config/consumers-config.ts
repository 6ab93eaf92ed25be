import { z } from 'zod'
import { text } from './option-types.js'
import { options } from './parse-options.js'

export interface ConsumersConfig {
  /** All consumers, or those of these names, do not run. */
  disabled?: boolean | string[]
}

export const consumersConfig = options({
  disabled: z.union([z.boolean(), z.array(text)]).default(false),
})
