import { isUtf8 } from 'node:buffer'
import { randomUUID } from 'node:crypto'
import { expected, isRecord, Mismatch, setOwn, tooDeep, within } from './mismatch.js'

// Stands in for a big integer while the built-in parser and printer run. No data can foresee it.
const MARK = randomUUID()
const MARKED = new RegExp(`"${MARK}([-+.e\\d]+)"`, 'g')
const STRING_OR_NUMBER = /"[^"\\]*(?:\\.[^"\\]*)*"|-?\d[\d.eE+-]*/g

/** Like `JSON.parse`, but a whole number of up to 20 digits that a double cannot hold becomes a bigint. */
export function parseExact(text: string, maxDepth: number): unknown {
  const value: unknown = JSON.parse(text)
  if (text.length > 2 * maxDepth) checkDepth(value, maxDepth, maxDepth)
  if (!/(?:^|[\s:,[-])\d{16}/.test(text)) return value
  const marked = text.replace(STRING_OR_NUMBER, (token) =>
    /^-?\d{16,20}$/.test(token) && !Number.isSafeInteger(Number(token)) ? `"${MARK}${token}"` : token,
  )
  return JSON.parse(marked, (_name, each: unknown) =>
    typeof each === 'string' && each.startsWith(MARK) ? BigInt(each.slice(MARK.length)) : each,
  )
}

/** Like `JSON.stringify`, but a bigint is written as its digits, and a double past 2^53 with an exponent. */
export function stringifyExact(value: unknown): string {
  const mark = (_name: string, each: unknown): unknown =>
    typeof each === 'bigint' ? MARK + each : isLargeDouble(each) ? MARK + each.toExponential() : each
  return JSON.stringify(value, mark).replace(MARKED, '$1')
}

/** Refuses what JSON would lose without a word, such as NaN or a Map. */
export function toJsonBytes(value: unknown, maxDepth: number): Buffer {
  const hasLargeNumber = inspect(value, maxDepth, maxDepth)
  return Buffer.from(hasLargeNumber ? stringifyExact(value) : JSON.stringify(value))
}

export function fromJsonBytes(bytes: Buffer, maxDepth: number): unknown {
  if (!isUtf8(bytes)) throw new Mismatch('the bytes are not UTF-8 text, so not JSON')
  const text = bytes.toString()
  try {
    return parseExact(text.charCodeAt(0) === 0xfeff ? text.slice(1) : text, maxDepth)
  } catch (error) {
    // The parser's own message quotes the payload.
    throw error instanceof SyntaxError ? new Mismatch(`the ${bytes.length} bytes are not JSON`) : error
  }
}

/** A copy with its properties in order of name, so that equal values print alike. */
export function sortProperties(value: unknown, maxDepth: number, depth = 1): unknown {
  if (!Array.isArray(value) && (!isRecord(value) || typeof value.toJSON === 'function')) return value
  if (depth > maxDepth) throw tooDeep(maxDepth)
  if (Array.isArray(value)) return value.map((item) => sortProperties(item, maxDepth, depth + 1))
  const sorted = {}
  for (const name of Object.keys(value).sort()) setOwn(sorted, name, sortProperties(value[name], maxDepth, depth + 1))
  return sorted
}

/** Written as digits, it would be read back as an exact integer, which it is not. */
function isLargeDouble(value: unknown): value is number {
  return Number.isInteger(value) && !Number.isSafeInteger(value)
}

function checkDepth(value: unknown, room: number, maxDepth: number): void {
  if (typeof value !== 'object' || value === null) return
  if (room === 0) throw tooDeep(maxDepth)
  for (const each of Array.isArray(value) ? value : Object.values(value)) checkDepth(each, room - 1, maxDepth)
}

/** Tells whether the value holds a number that `JSON.stringify` would not keep. */
function inspect(given: unknown, room: number, maxDepth: number): boolean {
  if (typeof given === 'bigint' || isLargeDouble(given)) return true
  if (given instanceof Date && Number.isNaN(given.getTime())) throw expected('a JSON value', given)
  const toJSON = (given as { toJSON?: unknown } | null | undefined)?.toJSON
  const value: unknown = typeof toJSON === 'function' ? toJSON.call(given) : given
  if (typeof value === 'string' || typeof value === 'boolean' || value === null || Number.isFinite(value)) return false
  const isArray = Array.isArray(value)
  if (!isArray && !isRecord(value)) throw expected('a JSON value', value)
  if (room === 0) throw tooDeep(maxDepth)
  let hasLargeNumber = false
  for (const step of isArray ? value.keys() : Object.keys(value)) {
    const each = (value as Record<PropertyKey, unknown>)[step]
    if (each === undefined && !isArray) continue
    try {
      hasLargeNumber = inspect(each, room - 1, maxDepth) || hasLargeNumber
    } catch (error) {
      throw within(error, step)
    }
  }
  return hasLargeNumber
}
