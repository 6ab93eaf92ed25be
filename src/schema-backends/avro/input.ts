import { isUtf8 } from 'node:buffer'
import { Mismatch, tooDeep } from '../mismatch.js'
import { type Limits, tooManyItems } from './output.js'

const MAX_SAFE = BigInt(Number.MAX_SAFE_INTEGER)

export function narrow(value: bigint): number | bigint {
  return value <= MAX_SAFE && value >= -MAX_SAFE ? Number(value) : value
}

// Scratch space: one array for each length up to which a loop beats a native call.
const CODES = Array.from({ length: 25 }, (_, length) => Array.from({ length }, () => 0))

function shortAscii(buffer: Buffer, start: number, length: number): string | undefined {
  if (length >= CODES.length) return undefined
  const codes = CODES[length] as number[]
  for (let index = 0; index < length; index++) {
    const code = buffer[start + index] as number
    if (code > 127) return undefined
    codes[index] = code
  }
  return String.fromCharCode.apply(null, codes)
}

/** Reads Avro's binary encoding, and trusts no length that it finds there. */
export class Input {
  depth = 0
  #items = 0
  readonly #buffer: Buffer
  position: number
  readonly #limits: Limits

  constructor(buffer: Buffer, position: number, limits: Limits) {
    this.#buffer = buffer
    this.position = position
    this.#limits = limits
  }

  enter(): void {
    if (++this.depth > this.#limits.maxDepth) throw tooDeep(this.#limits.maxDepth)
  }

  /** The number of items in the next block of an array or a map; 0 at its end. */
  block(): number {
    const signed = Number(this.long())
    // A negative count is followed by the block's size in bytes.
    if (signed < 0) this.long()
    const count = Math.abs(signed)
    this.#items += count
    if (this.#items > this.#limits.maxItems) throw tooManyItems(this.#limits.maxItems)
    return count
  }

  boolean(): boolean {
    const byte = this.#byte()
    if (byte > 1) throw new Mismatch('a boolean is neither 0 nor 1')
    return byte === 1
  }

  int(): number {
    const value = this.long()
    if (typeof value === 'number' && (value | 0) === value) return value
    throw new Mismatch('an int is longer than 32 bits')
  }

  /** A number while that is exact, else a bigint. */
  long(): number | bigint {
    let byte = this.#byte()
    if (byte < 128) return (byte >> 1) ^ -(byte & 1)
    const isNegative = (byte & 1) === 1
    let low = (byte & 127) >> 1
    for (let shift = 6; shift < 27; shift += 7) {
      byte = this.#byte()
      low |= (byte & 127) << shift
      if (byte < 128) return isNegative ? ~low : low
    }
    let high = 0
    for (let scale = 1; byte > 127; scale *= 128) {
      byte = this.#byte()
      if (scale === 2 ** 35 && byte > 1) throw new Mismatch('a long is longer than 64 bits')
      high += (byte & 127) * scale
    }
    if (high < 2 ** 26 - 1) return isNegative ? -(high * 2 ** 27 + low) - 1 : high * 2 ** 27 + low
    const magnitude = (BigInt(high) << 27n) | BigInt(low)
    return narrow(isNegative ? ~magnitude : magnitude)
  }

  float(): number {
    return this.#buffer.readFloatLE(this.skip(4))
  }

  double(): number {
    return this.#buffer.readDoubleLE(this.skip(8))
  }

  /** A copy, so that a value that is kept does not keep the whole batch that it came in. */
  raw(length: number): Buffer {
    return Buffer.from(this.#buffer.subarray(this.skip(length), this.position))
  }

  bytes(): Buffer {
    return this.raw(Number(this.long()))
  }

  string(): string {
    const start = this.skip(Number(this.long()))
    const short = shortAscii(this.#buffer, start, this.position - start)
    if (short !== undefined) return short
    const text = this.#buffer.toString(undefined, start, this.position)
    if (text.includes('\ufffd') && !isUtf8(this.#buffer.subarray(start, this.position))) {
      throw new Mismatch('a string is not UTF-8')
    }
    return text
  }

  /** Passes over bytes, and gives where they start. */
  skip(length: number): number {
    const start = this.position
    const left = this.#buffer.length - start
    if (length < 0) throw new Mismatch('a length is negative')
    if (length > left) throw new Mismatch(`the message is cut short: ${length} bytes are needed and ${left} are left`)
    this.position += length
    return start
  }

  #byte(): number {
    if (this.position >= this.#buffer.length) throw new Mismatch('the message is cut short')
    return this.#buffer[this.position++] as number
  }
}
