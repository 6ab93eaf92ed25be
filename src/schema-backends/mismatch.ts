import { z } from 'zod'
import { DeimosError } from '../errors.js'

export type BlameCode = 'PAYLOAD_INVALID' | 'KEY_INVALID' | 'DECODE_FAILED'

/**
 * Thrown where data does not fit, and given its path on the way out, so that data that fits pays nothing for paths.
 * It is no Error because a union tries its branches, and a stack trace for each would be slow.
 */
export class Mismatch {
  constructor(
    readonly problem: string,
    readonly got?: { value: unknown },
    readonly path: readonly PropertyKey[] = [],
    /** No other branch of a union would do better. */
    readonly isFinal = false,
  ) {}
}

export function expected(what: string, value: unknown): Mismatch {
  return new Mismatch(`expected ${what}`, { value })
}

export function finalMismatch(problem: string): Mismatch {
  return new Mismatch(problem, undefined, [], true)
}

export function tooDeep(maxDepth: number): Mismatch {
  return finalMismatch(`nested more than ${maxDepth} deep (the limit is schemas.maxDepth)`)
}

/** What to throw from the record, array or map that holds `step`. */
export function within(thrown: unknown, step: PropertyKey): unknown {
  if (!(thrown instanceof Mismatch)) return thrown
  return new Mismatch(thrown.problem, thrown.got, [step, ...thrown.path], thrown.isFinal)
}

/** What to throw to the caller of a codec. `subject` is such as "shop.Order for topic orders". */
export function blame(thrown: unknown, code: BlameCode, subject: string): unknown {
  if (!(thrown instanceof Mismatch)) return thrown
  const isDecoding = code === 'DECODE_FAILED'
  // A consumer logs this error, so it gets the value's kind and not the value.
  const got = thrown.got ? `, got ${isDecoding ? kindOf(thrown.got.value) : show(thrown.got.value)}` : ''
  const path = thrown.path.length > 0 ? `${shorten(z.core.toDotPath(thrown.path), 200)}: ` : ''
  return new DeimosError(code, `${isDecoding ? 'Cannot decode' : 'Invalid'} ${subject}: ${path}${thrown.problem}${got}`)
}

export function shorten(text: string, length: number): string {
  return text.length > length ? `${text.slice(0, length)}…` : text
}

function show(value: unknown): string {
  if (typeof value === 'string') return JSON.stringify(shorten(value, 40))
  if (typeof value === 'number' || typeof value === 'boolean' || typeof value === 'bigint')
    return shorten(`${value}`, 40)
  if (value instanceof Date)
    return Number.isNaN(value.getTime()) ? 'an invalid Date' : `the Date ${value.toISOString()}`
  return kindOf(value)
}

function kindOf(value: unknown): string {
  if (value === undefined) return 'nothing'
  if (value === null) return 'null'
  if (Array.isArray(value)) return 'an array'
  if (value instanceof Uint8Array) return `${value.length} bytes`
  if (typeof value !== 'object') return `a ${typeof value}`
  const tag = Object.prototype.toString.call(value).slice(8, -1)
  return tag === 'Object' ? 'an object' : `a ${tag}`
}

/** Whether a value is a bag of properties, as opposed to an array, a Date, a Map, a promise and the like. */
export function isRecord(value: unknown): value is Record<string, unknown> {
  if (typeof value !== 'object' || value === null) return false
  return value.constructor === Object || Object.prototype.toString.call(value) === '[object Object]'
}

/** Sets a property whose name came from outside, and so may be `__proto__`. */
export function setOwn(target: object, name: string, value: unknown): void {
  if (name !== '__proto__') (target as Record<string, unknown>)[name] = value
  else Object.defineProperty(target, name, { value, enumerable: true, writable: true, configurable: true })
}
