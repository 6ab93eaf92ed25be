import { z } from 'zod'
import { parseOptions } from './parse-options.js'

/** A value, or a function that gives it when it is first needed, such as a secret from a vault. */
export type Lazy<T> = T | (() => T | Promise<T>)

export function lazy<T>(schema: z.ZodType<T>): z.ZodType<Lazy<T>> {
  return z.union([schema, callback<() => T | Promise<T>>()])
}

/** Gives a lazy option's value, checked like one that was written out. `path` names the option. */
export async function resolveLazy<T>(value: Lazy<T>, schema: z.ZodType<T>, path: string): Promise<T> {
  if (typeof value !== 'function') return value
  return parseOptions(schema, await (value as () => unknown)(), `result of the function at ${path}`)
}

export function callback<Fn>(): z.ZodType<Fn> {
  return z.custom<Fn>((value) => typeof value === 'function', 'expected a function')
}

/** A user's own plug-in, told by its methods, and kept as it is. */
export function implementing<T>(...methods: (keyof T & string)[]): z.ZodType<T> {
  return z.custom<T>(
    (value) => methods.every((method) => typeof (value as T | undefined)?.[method] === 'function'),
    `expected an object with the methods ${methods.join(', ')}`,
  )
}

/** Longer delays overflow Node's timers, which then fire at once. */
export const durationMs = z
  .number()
  .int()
  .min(0)
  .max(2 ** 31 - 1)
export const count = z.number().int().positive()
export const text = z.string().min(1)

export function isTopicName(name: string): boolean {
  return /^[\w.-]{1,249}$/.test(name) && name !== '.' && name !== '..'
}

export const topicName = z
  .string()
  .refine(isTopicName, 'expected a topic name: 1 to 249 letters, digits, ".", "_" or "-"')
