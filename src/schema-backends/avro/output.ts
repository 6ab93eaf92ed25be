import { finalMismatch, type Mismatch, tooDeep } from '../mismatch.js'

export interface Limits {
  maxDepth: number
  maxItems: number
}

export function tooManyItems(maxItems: number): Mismatch {
  return finalMismatch(`more than ${maxItems} items in arrays and maps (the limit is schemas.maxItems)`)
}

/** A growing buffer that takes Avro's binary encoding. */
export class Output {
  buffer: Buffer
  position = 0
  depth = 0
  items = 0
  /** What each union has found out about each object of this message. */
  choices: Map<object, Map<unknown, unknown>> | undefined = undefined
  readonly #limits: Limits

  constructor(limits: Limits, size: number) {
    this.#limits = limits
    this.buffer = Buffer.allocUnsafe(size)
  }

  /** Copies out what was written. */
  take(): Buffer {
    const bytes = Buffer.allocUnsafe(this.position)
    this.buffer.copy(bytes, 0, 0, this.position)
    return bytes
  }

  enter(): void {
    if (++this.depth > this.#limits.maxDepth) throw tooDeep(this.#limits.maxDepth)
  }

  /** Starts the one block of an array or a map. */
  block(count: number): void {
    this.items += count
    if (this.items > this.#limits.maxItems) throw tooManyItems(this.#limits.maxItems)
    if (count > 0) this.long(count)
  }

  byte(value: number): void {
    this.#reserve(1)
    this.buffer[this.position++] = value
  }

  long(value: number | bigint): void {
    this.#reserve(10)
    const { buffer } = this
    if (typeof value === 'bigint') {
      let rest = (value << 1n) ^ (value >> 63n)
      for (; rest > 127n; rest >>= 7n) buffer[this.position++] = Number(rest & 127n) | 128
      buffer[this.position++] = Number(rest)
    } else if ((value | 0) === value) {
      let rest = ((value << 1) ^ (value >> 31)) >>> 0
      for (; rest > 127; rest >>>= 7) buffer[this.position++] = (rest & 127) | 128
      buffer[this.position++] = rest
    } else {
      // Doubling for the sign could pass 2^53, so the first byte is split off before it.
      const magnitude = value < 0 ? -value - 1 : value
      buffer[this.position++] = ((magnitude & 63) << 1) | (value < 0 ? 1 : 0) | 128
      let rest = Math.floor(magnitude / 64)
      for (; rest > 127; rest = Math.floor(rest / 128)) buffer[this.position++] = (rest & 127) | 128
      buffer[this.position++] = rest
    }
  }

  float(value: number): void {
    this.#reserve(4)
    this.position = this.buffer.writeFloatLE(value, this.position)
  }

  double(value: number): void {
    this.#reserve(8)
    this.position = this.buffer.writeDoubleLE(value, this.position)
  }

  raw(bytes: Uint8Array): void {
    this.#reserve(bytes.length)
    this.buffer.set(bytes, this.position)
    this.position += bytes.length
  }

  bytes(bytes: Uint8Array): void {
    this.long(bytes.length)
    this.raw(bytes)
  }

  /** Writes short ASCII text, for which a loop beats a native call. Writes nothing of any other, and says so. */
  ascii(text: string): boolean {
    const { length } = text
    if (length > 63) return false
    this.#reserve(64)
    const { buffer, position } = this
    for (let index = 0; index < length; index++) {
      const code = text.charCodeAt(index)
      if (code > 127) return false
      buffer[position + 1 + index] = code
    }
    buffer[position] = length << 1
    this.position += length + 1
    return true
  }

  string(text: string): void {
    const length = Buffer.byteLength(text)
    this.long(length)
    this.#reserve(length)
    this.position += this.buffer.write(text, this.position)
  }

  #reserve(length: number): void {
    if (this.position + length <= this.buffer.length) return
    const larger = Buffer.allocUnsafe(2 * (this.position + length))
    this.buffer.copy(larger, 0, 0, this.position)
    this.buffer = larger
  }
}
