import { type Codec, tooLarge } from './codec.js'

const FRAME_MAGIC = 0x184d2204
const MAX_RATIO = 255

/** Kafka uses LZ4's frame format, with independent blocks. */
export async function loadLz4(): Promise<Codec> {
  const { compressFrame, decompressFrame } = await import('lz4-napi')
  return {
    compress: (bytes) => compressFrame(bytes),
    async decompress(bytes, limit) {
      if (largestSize(bytes) > limit) throw tooLarge(limit)
      return await decompressFrame(bytes)
    },
  }
}

/** The most that the frame can unpack to, from its block headers: the library takes no limit. */
function largestSize(frame: Buffer): number {
  if (frame.readUInt32LE(0) !== FRAME_MAGIC) throw new RangeError('it is not an LZ4 frame')
  const flags = frame.readUInt8(4)
  const blockLimit = 4 ** (4 + ((frame.readUInt8(5) >> 4) & 7))
  const checksumBytes = flags & 0x10 ? 4 : 0
  let at = 7 + (flags & 0x08 ? 8 : 0) + (flags & 0x01 ? 4 : 0)
  let size = 0
  for (let header = frame.readUInt32LE(at); header !== 0; header = frame.readUInt32LE(at)) {
    const length = header & 0x7fffffff
    const stored = header !== length
    size += stored ? length : Math.min(blockLimit, length * MAX_RATIO)
    at += 4 + length + checksumBytes
  }
  if (at + (flags & 0x04 ? 8 : 4) !== frame.length) throw new RangeError('the frame does not end where the batch does')
  return size
}
