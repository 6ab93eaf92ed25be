import { closest, distance } from 'fastest-levenshtein'
import { z } from 'zod'
import { DeimosError } from '../errors.js'

/** Checks options and fills in their defaults. `subject` names them in the error: "config", `producer "orders"`. */
export function parseOptions<Schema extends z.ZodType>(
  schema: Schema,
  input: unknown,
  subject: string,
): z.output<Schema> {
  const result = schema.safeParse(input)
  if (result.success) return result.data
  const problems = result.error.issues.flatMap((issue) => describe(issue, []))
  throw new DeimosError('CONFIG_INVALID', `Invalid ${subject}: ${problems.join('; ')}`)
}

/** An object of options, in which an unknown name is an error that suggests the nearest one. */
export function options<Shape extends z.ZodRawShape>(shape: Shape): z.ZodObject<Shape, z.core.$strict> {
  const known = Object.keys(shape)
  return z.strictObject(shape, {
    error: (issue) => (issue.code === 'unrecognized_keys' ? unknownOptions(issue.keys, known) : undefined),
  })
}

export function unknownOptions(names: string[], known: readonly string[]): string {
  return names.map((name) => `unknown option "${name}" (${suggest(name, known)})`).join(', ')
}

/** "did you mean …?" when a known name is near, else the list of known names. */
export function suggest(name: string, known: readonly string[]): string {
  if (known.length === 0) return 'there are none'
  const nearest = known.find((each) => each.toLowerCase() === name.toLowerCase()) ?? closest(name, known)
  const isNear = distance(name.toLowerCase(), nearest.toLowerCase()) <= Math.max(2, name.length / 2)
  return isNear ? `did you mean "${nearest}"?` : `known: ${known.slice(0, 30).join(', ')}`
}

function describe(issue: z.core.$ZodIssue, parent: PropertyKey[]): string[] {
  const path = [...parent, ...issue.path]
  if (issue.code === 'invalid_union') {
    // A branch that got past the value's type says more than the union does.
    const inside = (each: z.core.$ZodIssue): boolean => each.path.length > 0 || each.code === 'unrecognized_keys'
    const branches = issue.errors.filter((branch) => branch.every(inside)).sort((a, b) => a.length - b.length)
    if (branches[0]) return branches[0].flatMap((each) => describe(each, path))
  }
  const own = issue.code === 'invalid_union' && issue.message === 'Invalid input'
  const messages = own ? issue.errors.map((branch) => branch[0]?.message ?? '') : [issue.message]
  const text = [...new Set(messages.map((message) => message.replace(/^Invalid (input|option): /, '')))].join(', or ')
  return [path.length > 0 ? `${z.core.toDotPath(path)}: ${text}` : text]
}
