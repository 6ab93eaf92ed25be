import { expected } from '../mismatch.js'
import { narrow } from './input.js'

const WHOLE = /^[+-]?\d{1,30}(?=(\.0+)?$)/
export const NUMERIC = /^([+-]?)(?=\.?\d)(\d*)(?:\.(\d*))?(?:e([+-]?\d{1,5}))?$/i

export function toInt(value: unknown): number {
  if (typeof value === 'number' && (value | 0) === value) return value
  const whole = wholeOf(value)
  if (whole !== undefined && BigInt.asIntN(32, whole) === whole) return Number(whole)
  throw expected(whole === undefined && !Number.isInteger(value) ? 'an int' : 'an int, which has 32 bits', value)
}

export function toLong(value: unknown): number | bigint {
  if (Number.isSafeInteger(value)) return value as number
  const whole = wholeOf(value)
  if (whole !== undefined && BigInt.asIntN(64, whole) === whole) return narrow(whole)
  if (whole !== undefined) throw expected('a long, which has 64 bits', value)
  if (Number.isInteger(value))
    throw expected('a long (past 2^53 a number is inexact: give a bigint or a string)', value)
  if (value instanceof Date)
    throw expected('a long (it has no unit: give a number, or make it a timestamp-millis)', value)
  throw expected('a long', value)
}

export function toDouble(value: unknown, what = 'a double'): number {
  if (typeof value === 'number') return value
  if (typeof value === 'bigint' || (typeof value === 'string' && NUMERIC.test(value))) {
    const number = Number(value)
    const whole = wholeOf(value)
    const vanishes = number === 0 && /^[^e]*[1-9]/i.test(String(value))
    // A large double prints as its shortest digits and then zeros, which is not its exact value.
    const isKept =
      whole === undefined || String(number) === String(whole) || (Number.isFinite(number) && BigInt(number) === whole)
    if (Number.isFinite(number) && !vanishes && isKept) return number
    throw expected(`${what}, which cannot hold this number`, value)
  }
  if (value === 'NaN' || value === 'Infinity' || value === '-Infinity') return Number(value)
  throw expected(what, value)
}

/** A fraction is rounded, as the type implies. A count that would change, or a number out of range, is refused. */
export function toFloat(value: unknown): number {
  const number = toDouble(value, 'a float')
  const float = Math.fround(number)
  if (Object.is(float, number) || (!Number.isSafeInteger(number) && Number.isFinite(float) && float !== 0)) return float
  throw expected('a float, which cannot hold this number', value)
}

function wholeOf(value: unknown): bigint | undefined {
  if (typeof value === 'bigint') return value
  const digits = typeof value === 'string' ? WHOLE.exec(value)?.[0] : undefined
  return digits === undefined ? undefined : BigInt(digits)
}
