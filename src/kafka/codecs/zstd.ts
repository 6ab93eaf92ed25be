import { messageOf } from '../../errors.js'
import { type Codec, tooLarge } from './codec.js'

const FRAME_MAGIC = 0xfd2fb528
const OUTPUT_TOO_SMALL = /code -70$/

export async function loadZstd(): Promise<Codec> {
  const { init, compress, decompress } = await import('@bokuweb/zstd-wasm')
  await init()
  return {
    compress: async (bytes) => asBuffer(compress(bytes, 3)),
    async decompress(bytes, limit) {
      const declared = declaredSize(bytes)
      if (declared !== undefined && declared > limit) throw tooLarge(limit)
      // Java clients stream, and so declare no size; the library needs one beforehand.
      for (let room = Math.max(65_536, bytes.length * 8); ; room *= 4) {
        try {
          return asBuffer(decompress(bytes, { defaultHeapSize: Math.min(room, limit) }))
        } catch (error) {
          if (declared !== undefined || !OUTPUT_TOO_SMALL.test(messageOf(error))) throw new Error('it is damaged')
          if (room >= limit) throw tooLarge(limit)
        }
      }
    },
  }
}

function declaredSize(frame: Buffer): number | undefined {
  if (frame.readUInt32LE(0) !== FRAME_MAGIC) throw new RangeError('it is not a zstd frame')
  const flags = frame.readUInt8(4)
  const singleSegment = (flags & 0x20) !== 0
  const at = 5 + (singleSegment ? 0 : 1) + ((1 << (flags & 3)) >> 1)
  switch (flags >> 6) {
    case 0:
      return singleSegment ? frame.readUInt8(at) : undefined
    case 1:
      return frame.readUInt16LE(at) + 256
    case 2:
      return frame.readUInt32LE(at)
    default:
      return Number(frame.readBigUInt64LE(at))
  }
}

function asBuffer(bytes: Uint8Array): Buffer {
  return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length)
}
