import type { FetchedMessage, RawHeaders } from '../messages.js'

/** What a batch's header says about its records. */
export interface RecordsHeader {
  baseOffset: number
  baseTimestamp: number
  /** Set when the broker's clock stands in for every record's. */
  appendTime: number | undefined
  count: number
}

/** Reads a batch's records. Keys and values are views of the bytes, not copies. Damage gives a RangeError. */
export class RecordReader {
  readonly #bytes: Buffer
  #at = 0
  /** The end of the current record. */
  #end = 0

  constructor(bytes: Buffer) {
    this.#bytes = bytes
  }

  /** Adds the records from the offset `from`, until `messages` holds `limit`. Tells whether it reached the end. */
  readInto(messages: FetchedMessage[], header: RecordsHeader, from: number, limit: number): boolean {
    const { baseOffset, baseTimestamp, appendTime, count } = header
    for (let index = 0; index < count; index++) {
      if (messages.length >= limit) return false
      this.#end = this.#bytes.length
      const length = this.#length()
      this.#end = this.#at + length
      this.#at++ // attributes
      const timestamp = baseTimestamp + this.#varint()
      const offset = baseOffset + this.#varint()
      if (offset >= from) {
        const key = this.#field()
        const value = this.#field()
        messages.push({ offset, key, value, headers: this.#headers(), timestamp: appendTime ?? timestamp })
      }
      this.#at = this.#end
    }
    if (this.#at !== this.#bytes.length) throw new RangeError('it holds more than the records that it counts')
    return true
  }

  #headers(): RawHeaders | undefined {
    const count = this.#length()
    if (count === 0) return undefined
    const headers: RawHeaders = {}
    for (let index = 0; index < count; index++) {
      const length = this.#length()
      const name = this.#bytes.toString('utf8', this.#at, this.#at + length)
      this.#at += length
      const value = this.#field()
      if (Object.hasOwn(headers, name)) {
        const earlier = headers[name] as RawHeaders[string]
        if (Array.isArray(earlier)) earlier.push(value)
        else headers[name] = [earlier, value]
      } else if (name === '__proto__') {
        Object.defineProperty(headers, name, { value, enumerable: true, writable: true, configurable: true })
      } else {
        headers[name] = value
      }
    }
    return headers
  }

  #field(): Buffer | null {
    const length = this.#varint()
    if (length < 0) return null
    const from = this.#at
    this.#at += length
    if (this.#at > this.#end) throw new RangeError('a field runs past its record')
    return this.#bytes.subarray(from, this.#at)
  }

  #length(): number {
    const length = this.#varint()
    if (length < 0 || this.#at + length > this.#end) throw new RangeError('a length is out of bounds')
    return length
  }

  /** A zigzag number. It multiplies, since a shift would cut a timestamp to 32 bits. */
  #varint(): number {
    const bytes = this.#bytes
    let byte = bytes[this.#at++] as number
    const negative = byte & 1
    let size = (byte & 0x7f) >> 1
    for (let scale = 64; byte > 0x7f; scale *= 128) {
      if (scale > 2 ** 62) throw new RangeError('a number is too long')
      byte = bytes[this.#at++] as number
      size += (byte & 0x7f) * scale
    }
    if (this.#at > this.#end) throw new RangeError('a record is cut short')
    return negative ? -size - 1 : size
  }
}
