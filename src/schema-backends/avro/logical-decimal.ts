import { expected, Mismatch } from '../mismatch.js'
import { Input } from './input.js'
import type { LogicalType } from './logical-type.js'
import { NUMERIC } from './numbers.js'
import { Output } from './output.js'

// Bounds the work that one big-decimal can ask for.
const MAX_DIGITS = 10_000
const FLAT = { maxDepth: 0, maxItems: 0 }

/** `size` is that of a fixed. */
export function decimal(precision: number, scale: number, size?: number): LogicalType<Buffer> {
  const what = `a decimal with at most ${precision - scale} digits before the point and ${scale} after it`
  // A precision such as 2^31 - 1 is too large to raise 10 to. No value that parses has more digits than this.
  const limit = 10n ** BigInt(Math.min(precision, scale + 2 * MAX_DIGITS))
  return {
    toRaw(value) {
      const given = parse(value, what)
      const shift = 10n ** BigInt(Math.abs(scale - given.scale))
      if (given.scale > scale && given.unscaled % shift !== 0n) throw expected(what, value)
      const unscaled = given.scale > scale ? given.unscaled / shift : given.unscaled * shift
      if (unscaled >= limit || unscaled <= -limit) throw expected(what, value)
      return toTwosComplement(unscaled, size)
    },
    fromRaw: (bytes) => print(fromTwosComplement(bytes, size ?? Math.max(precision, 32)), scale),
  }
}

/** Each value carries its own scale. */
export const bigDecimal: LogicalType<Buffer> = {
  toRaw(value) {
    const { unscaled, scale } = parse(value, 'a decimal')
    const output = new Output(FLAT, 32)
    output.bytes(toTwosComplement(unscaled))
    output.long(scale)
    return output.take()
  },
  fromRaw(bytes) {
    const input = new Input(bytes, 0, FLAT)
    const unscaled = fromTwosComplement(input.bytes(), MAX_DIGITS)
    const scale = input.int()
    if (Math.abs(scale) > MAX_DIGITS) throw new Mismatch(`a decimal has a scale past ${MAX_DIGITS}`)
    return scale < 0 ? print(unscaled * 10n ** BigInt(-scale), 0) : print(unscaled, scale)
  },
}

function parse(value: unknown, what: string): { unscaled: bigint; scale: number } {
  const isExactNumber = typeof value === 'number' && Math.abs(value) <= Number.MAX_SAFE_INTEGER
  const text = isExactNumber || typeof value === 'bigint' || typeof value === 'string' ? String(value) : ''
  const match = text.length <= MAX_DIGITS ? NUMERIC.exec(text) : null
  if (!match) throw expected(what, value)
  const [, sign, whole, fraction = '', exponent = '0'] = match
  const scale = fraction.length - Number(exponent)
  if (Math.abs(scale) > MAX_DIGITS) throw expected(what, value)
  return { unscaled: BigInt(`${sign}${whole}${fraction}`), scale }
}

function print(unscaled: bigint, scale: number): string {
  const digits = (unscaled < 0n ? -unscaled : unscaled).toString().padStart(scale + 1, '0')
  return (unscaled < 0n ? '-' : '') + (scale > 0 ? `${digits.slice(0, -scale)}.${digits.slice(-scale)}` : digits)
}

function toTwosComplement(value: bigint, size?: number): Buffer {
  const length = size ?? ((value < 0n ? ~value : value).toString(2).length >> 3) + 1
  const hex = BigInt.asUintN(8 * length, value).toString(16)
  return Buffer.from(hex.padStart(2 * length, '0'), 'hex')
}

function fromTwosComplement(bytes: Buffer, maxBytes: number): bigint {
  if (bytes.length > maxBytes) throw new Mismatch(`a decimal of ${bytes.length} bytes is longer than its type allows`)
  if (bytes.length === 0) return 0n
  if (bytes.length <= 6) return BigInt(bytes.readIntBE(0, bytes.length))
  return BigInt.asIntN(8 * bytes.length, BigInt(`0x${bytes.toString('hex')}`))
}
