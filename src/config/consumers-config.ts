import { z } from 'zod'
import type { FatalCheck, Middleware } from '../consumers/delivery.js'
import { callback, text } from './option-types.js'
import { options } from './parse-options.js'

export interface ConsumersConfig {
  /** All consumers, or those of these names or groups, do not run. */
  disabled?: boolean | string[]
  /** Around every consumer's handler and its own middleware, outermost first. */
  middleware?: Middleware[]
  /** For consumers that have none of their own. */
  isFatal?: FatalCheck
}

export const middlewareOption = z.array(callback<Middleware>()).default([])

export const consumersConfig = options({
  disabled: z.union([z.boolean(), z.array(text)]).default(false),
  middleware: middlewareOption,
  isFatal: callback<FatalCheck>().optional(),
})
