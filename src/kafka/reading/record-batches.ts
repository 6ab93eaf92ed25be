import { crc32c } from '@node-rs/crc32'
import { DeimosError, isDeimosError, messageOf } from '../../errors.js'
import { decompress } from '../compression.js'
import type { Fetched } from '../fetcher.js'
import type { FetchedMessage, PartitionOffset } from '../messages.js'
import { partitionId } from '../partitions.js'
import { RecordReader } from './records.js'

export interface AbortedTransaction {
  producerId: bigint
  firstOffset: number
}

/** One partition's part of a fetch reply. */
export interface PartitionBytes {
  /** Whole batches, and perhaps the start of one more. */
  records: Buffer
  aborted: AbortedTransaction[]
}

/** Where the fields of a batch's header start. */
const AT = {
  length: 8,
  magic: 16,
  crc: 17,
  attributes: 21,
  lastDelta: 23,
  baseTime: 27,
  maxTime: 35,
  producer: 43,
  count: 57,
}
/** The base offset and the length, which the length does not count. */
const PREFIX_BYTES = 12
const HEADER_BYTES = 61
const FLAGS = { codec: 0x07, appendTime: 0x08, transactional: 0x10, control: 0x20 }
const ABORT_MARKER = 0
/** However well a batch packs, one call makes no more objects than this. */
const MAX_MESSAGES = 250_000

/** The size of the batch at a position, or 0 if the broker has cut it short. */
export function wholeBatchSize(records: Buffer, at = 0): number {
  if (at + PREFIX_BYTES > records.length) return 0
  const size = PREFIX_BYTES + records.readUInt32BE(at + AT.length)
  return at + size <= records.length ? size : 0
}

/**
 * Stops after the batch that takes the unpacked bytes to `maxBytes`. It also stops before a batch that cannot be
 * read, so that the error comes with the call that starts there.
 */
export async function readBatches(
  from: PartitionOffset,
  { records, aborted }: PartitionBytes,
  maxBytes: number,
): Promise<Omit<Fetched, 'endOffset'>> {
  const messages: FetchedMessage[] = []
  const aborts = new Aborts(aborted)
  let nextOffset = from.offset
  let unpacked = 0
  for (let at = 0, size = wholeBatchSize(records); size > 0; at += size, size = wholeBatchSize(records, at)) {
    const batch = records.subarray(at, at + size)
    const kept = messages.length
    try {
      checkBatch(batch)
      const attributes = batch.readInt16BE(AT.attributes)
      const header = {
        baseOffset: readInt64(batch, 0),
        baseTimestamp: readInt64(batch, AT.baseTime),
        appendTime: attributes & FLAGS.appendTime ? readInt64(batch, AT.maxTime) : undefined,
        count: batch.readInt32BE(AT.count),
      }
      // Compaction keeps this, even when it removes the last records.
      const lastOffset = header.baseOffset + batch.readInt32BE(AT.lastDelta)
      const hidden = attributes & FLAGS.transactional && aborts.covers(batch, lastOffset)
      if (header.count > 0 && (attributes & FLAGS.control || !hidden)) {
        const codec = attributes & FLAGS.codec
        const body = codec ? await decompress(codec, batch.subarray(HEADER_BYTES)) : batch.subarray(HEADER_BYTES)
        const reader = new RecordReader(body)
        unpacked += body.length
        if (attributes & FLAGS.control) {
          const markers: FetchedMessage[] = []
          reader.readInto(markers, header, 0, 1)
          if (markers[0]?.key?.readInt16BE(2) === ABORT_MARKER) aborts.end(batch)
        } else if (!reader.readInto(messages, header, from.offset, MAX_MESSAGES)) {
          return { messages, nextOffset: (messages.at(-1) as FetchedMessage).offset + 1 }
        }
      }
      nextOffset = Math.max(nextOffset, lastOffset + 1)
    } catch (cause) {
      messages.length = kept
      if (nextOffset > from.offset) break
      const text = `Cannot read the batch at offset ${from.offset} of ${partitionId(from)}: ${messageOf(cause)}`
      throw new DeimosError(isDeimosError(cause) ? cause.code : 'DECODE_FAILED', text.replace(/\.?$/, '.'), { cause })
    }
    if (unpacked >= maxBytes && nextOffset > from.offset) break
  }
  return { messages, nextOffset }
}

function checkBatch(batch: Buffer): void {
  const magic = batch[AT.magic]
  if (magic === 0 || magic === 1) {
    throw new Error(`it has message format ${magic}, from before Kafka 0.11. Copy it to a new topic, or seek past it`)
  }
  if (magic !== 2 || batch.length < HEADER_BYTES) throw new RangeError('its header is damaged')
  if (crc32c(batch.subarray(AT.attributes)) !== batch.readUInt32BE(AT.crc))
    throw new RangeError('its checksum is wrong')
}

/** Exact up to 2^53, which no offset or time reaches. */
export function readInt64(bytes: Buffer, at: number): number {
  return bytes.readInt32BE(at) * 2 ** 32 + bytes.readUInt32BE(at + 4)
}

/** Follows which producers are inside an aborted transaction, batch by batch. */
class Aborts {
  readonly #ahead: AbortedTransaction[]
  readonly #open = new Set<bigint>()

  constructor(aborted: readonly AbortedTransaction[]) {
    this.#ahead = aborted.toSorted((a, b) => b.firstOffset - a.firstOffset)
  }

  covers(batch: Buffer, lastOffset: number): boolean {
    for (let next = this.#ahead.at(-1); next && next.firstOffset <= lastOffset; next = this.#ahead.at(-1)) {
      this.#open.add(next.producerId)
      this.#ahead.pop()
    }
    return this.#open.size > 0 && this.#open.has(batch.readBigInt64BE(AT.producer))
  }

  end(marker: Buffer): void {
    this.#open.delete(marker.readBigInt64BE(AT.producer))
  }
}
