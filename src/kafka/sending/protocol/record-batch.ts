import { crc32c } from '@node-rs/crc32'
import type { Compression } from '../../../config/kafka-config.js'
import { CODEC_NAMES, compress } from '../../compression.js'
import { BATCH_HEADER_BYTES, fieldSize, fieldsSize, varintSize } from '../../message-size.js'
import type { EncodedMessage, RawHeaders } from '../../messages.js'
import type { ProducerIdentity } from './requests.js'

const TRANSACTIONAL = 0x10
const CRC_AT = 17
const ATTRIBUTES_AT = 21

export interface BatchStamp extends ProducerIdentity {
  sequence: number
  transactional: boolean
}

/** One partition's record batch, in format 2. It is sized as messages are added, and then written into one buffer. */
export class RecordBatch {
  /** Before compression. */
  size = BATCH_HEADER_BYTES
  readonly #messages: EncodedMessage[] = []
  readonly #recordSizes: number[] = []
  readonly #now = Date.now()
  #firstTimestamp = 0
  #maxTimestamp = 0

  get count(): number {
    return this.#messages.length
  }

  /** Adds the message, unless it would take the batch past `maxBytes`. The first always goes in. */
  add(message: EncodedMessage, maxBytes: number): boolean {
    const { count } = this
    const timestamp = message.timestamp ?? this.#now
    if (count === 0) this.#firstTimestamp = timestamp
    const recordSize = 1 + varlongSize(timestamp - this.#firstTimestamp) + varintSize(count) + fieldsSize(message)
    const size = this.size + fieldSize(recordSize)
    if (count > 0 && size > maxBytes) return false
    this.size = size
    this.#messages.push(message)
    this.#recordSizes.push(recordSize)
    if (timestamp > this.#maxTimestamp) this.#maxTimestamp = timestamp
    return true
  }

  async encode(stamp: BatchStamp, compression: Compression): Promise<Buffer> {
    const plain = this.#writeRecords()
    const records = plain.subarray(BATCH_HEADER_BYTES)
    const packed = await compress(compression, records)
    // Bytes that do not shrink go as they are, or a message just within the limit would be refused.
    if (packed.length >= records.length) return this.#writeHeader(plain, stamp, 0)
    packed.copy(records)
    const bytes = plain.subarray(0, BATCH_HEADER_BYTES + packed.length)
    return this.#writeHeader(bytes, stamp, CODEC_NAMES.indexOf(compression))
  }

  #writeRecords(): Buffer {
    const bytes = Buffer.allocUnsafe(this.size)
    let at = BATCH_HEADER_BYTES
    for (let index = 0; index < this.#messages.length; index++) {
      const { key, value, headers, timestamp = this.#now } = this.#messages[index] as EncodedMessage
      at = writeVarint(bytes, at, this.#recordSizes[index] as number)
      bytes[at++] = 0
      at = writeVarlong(bytes, at, timestamp - this.#firstTimestamp)
      at = writeVarint(bytes, at, index)
      at = writeField(bytes, at, key)
      at = writeField(bytes, at, value)
      at = headers ? writeHeaders(bytes, at, headers) : writeVarint(bytes, at, 0)
    }
    return bytes
  }

  #writeHeader(bytes: Buffer, stamp: BatchStamp, codecId: number): Buffer {
    bytes.fill(0, 0, 8) // The broker sets the first offset,
    bytes.writeInt32BE(bytes.length - 12, 8)
    bytes.writeInt32BE(-1, 12) // and the leader's epoch.
    bytes.writeInt8(2, 16)
    let at = bytes.writeInt16BE(codecId | (stamp.transactional ? TRANSACTIONAL : 0), ATTRIBUTES_AT)
    at = bytes.writeInt32BE(this.count - 1, at)
    at = bytes.writeBigInt64BE(BigInt(this.#firstTimestamp), at)
    at = bytes.writeBigInt64BE(BigInt(this.#maxTimestamp), at)
    at = bytes.writeBigInt64BE(stamp.id, at)
    at = bytes.writeInt16BE(stamp.epoch, at)
    at = bytes.writeInt32BE(stamp.sequence, at)
    bytes.writeInt32BE(this.count, at)
    bytes.writeUInt32BE(crc32c(bytes.subarray(ATTRIBUTES_AT)), CRC_AT)
    return bytes
  }
}

function writeHeaders(bytes: Buffer, from: number, headers: RawHeaders): number {
  const names = Object.keys(headers)
  let count = 0
  for (const name of names) count += Array.isArray(headers[name]) ? headers[name].length : 1
  let at = writeVarint(bytes, from, count)
  for (const name of names) {
    const values = headers[name] ?? null
    for (const value of Array.isArray(values) ? values : [values]) {
      at = writeVarint(bytes, at, Buffer.byteLength(name))
      at = writeField(bytes, at + bytes.write(name, at), value)
    }
  }
  return at
}

function writeField(bytes: Buffer, from: number, field: Buffer | null): number {
  if (!field) return writeVarlong(bytes, from, -1)
  const at = writeVarint(bytes, from, field.length)
  bytes.set(field, at)
  return at + field.length
}

/** Zigzag, for a value that is not negative. */
function writeVarint(bytes: Buffer, from: number, value: number): number {
  let at = from
  let rest = (value << 1) >>> 0
  for (; rest > 0x7f; rest >>>= 7) bytes[at++] = rest | 0x80
  bytes[at] = rest
  return at + 1
}

/** Zigzag, for any safe integer. The first byte is made apart, because twice the value may not be safe. */
function writeVarlong(bytes: Buffer, from: number, value: number): number {
  const magnitude = value < 0 ? -value - 1 : value
  let at = from
  let byte = (magnitude % 64) * 2 + (value < 0 ? 1 : 0)
  for (let rest = Math.floor(magnitude / 64); rest > 0; rest = Math.floor(rest / 128)) {
    bytes[at++] = byte | 0x80
    byte = rest % 128
  }
  bytes[at] = byte
  return at + 1
}

function varlongSize(value: number): number {
  let size = 1
  for (let rest = Math.floor((value < 0 ? -value - 1 : value) / 64); rest > 0; rest = Math.floor(rest / 128)) size++
  return size
}
