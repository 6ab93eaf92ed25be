import { z } from 'zod'
import { durationMs, text } from '../config/option-types.js'
import { options, parseOptions } from '../config/parse-options.js'
import { DeimosError } from '../errors.js'
import { time } from './reading-options.js'

export interface Filter {
  topic?: string | undefined
  partition?: number | undefined
}

const whole = z.number().int().min(0)
export const filterShape = { topic: text.optional(), partition: whole.optional() }
export const seekPosition = z.union(
  [whole, time, z.enum(['beginning', 'end'])],
  "expected an offset, a Date, 'beginning' or 'end'",
)
export const filterOptions = options(filterShape)
export const pauseOptions = options({ ...filterShape, forMs: durationMs.optional() })
export const seekOptions = options({ ...filterShape, to: seekPosition })

/** Whether all that `inner` stands for is within `outer`. */
export function covers(outer: Filter, inner: Filter): boolean {
  return (
    (outer.topic === undefined || outer.topic === inner.topic) &&
    (outer.partition === undefined || outer.partition === inner.partition)
  )
}

export function parseArgument<Schema extends z.ZodType>(
  schema: Schema,
  input: unknown,
  method: string,
): z.output<Schema> {
  try {
    return parseOptions(schema, input, `argument of ${method}`)
  } catch (error) {
    throw new DeimosError('ARGUMENT_INVALID', (error as Error).message)
  }
}
