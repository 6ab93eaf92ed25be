import { byTopic } from '../../partitions.js'

/** Builds the body of a request. */
export class RequestWriter {
  readonly #parts: Buffer[] = []

  int8(value: number): this {
    return this.#int(value, 1)
  }

  int16(value: number): this {
    return this.#int(value, 2)
  }

  int32(value: number): this {
    return this.#int(value, 4)
  }

  int64(value: bigint): this {
    const bytes = Buffer.allocUnsafe(8)
    bytes.writeBigInt64BE(value)
    return this.raw(bytes)
  }

  string(value: string | null): this {
    if (value === null) return this.int16(-1)
    const bytes = Buffer.from(value)
    return this.int16(bytes.length).raw(bytes)
  }

  /** As the newer, "flexible" versions write a string. */
  compactString(value: string): this {
    const bytes = Buffer.from(value)
    let length = bytes.length + 1
    for (; length > 0x7f; length >>>= 7) this.raw(Buffer.of((length & 0x7f) | 0x80))
    return this.int8(length).raw(bytes)
  }

  array<T>(items: readonly T[], write: (item: T) => void): this {
    this.int32(items.length)
    for (const item of items) write(item)
    return this
  }

  /** Lists the items under their topics. */
  byTopic<T extends { topic: string }>(items: readonly T[], write: (item: T) => void): this {
    return this.array([...byTopic(items)], ([topic, ofTopic]) => this.string(topic).array(ofTopic, write))
  }

  raw(bytes: Buffer): this {
    this.#parts.push(bytes)
    return this
  }

  finish(): Buffer {
    return Buffer.concat(this.#parts)
  }

  #int(value: number, size: number): this {
    const bytes = Buffer.allocUnsafe(size)
    bytes.writeIntBE(value, 0, size)
    return this.raw(bytes)
  }
}

/** Reads the body of a reply, and throws a RangeError past its end. */
export class ReplyReader {
  readonly #bytes: Buffer
  #at = 0

  constructor(bytes: Buffer) {
    this.#bytes = bytes
  }

  int16(): number {
    return this.#bytes.readInt16BE(this.#take(2))
  }

  int32(): number {
    return this.#bytes.readInt32BE(this.#take(4))
  }

  int64(): bigint {
    return this.#bytes.readBigInt64BE(this.#take(8))
  }

  /** Gives a null string as an empty one. */
  string(): string {
    const from = this.#take(Math.max(0, this.int16()))
    return this.#bytes.toString('utf8', from, this.#at)
  }

  array<T>(read: () => T): T[] {
    const items: T[] = []
    for (let left = this.int32(); left > 0; left--) items.push(read())
    return items
  }

  skip(size: number): this {
    this.#take(size)
    return this
  }

  #take(size: number): number {
    this.#at += size
    return this.#at - size
  }
}
