import { type Codec, tooLarge } from './codec.js'

/** Java clients frame their blocks as xerial's snappy-java does; librdkafka writes one bare block. */
const XERIAL_HEADER = Buffer.from('82534e41505059000000000100000001', 'hex')
const XERIAL_MAGIC = XERIAL_HEADER.subarray(0, 8)

export async function loadSnappy(): Promise<Codec> {
  const { compress, uncompressSync } = await import('snappy')
  return {
    async compress(bytes) {
      const block = await compress(bytes)
      const length = Buffer.allocUnsafe(4)
      length.writeUInt32BE(block.length)
      return Buffer.concat([XERIAL_HEADER, length, block])
    },
    async decompress(bytes, limit) {
      const blocks = blocksOf(bytes)
      if (blocks.reduce((sum, block) => sum + declaredSize(block), 0) > limit) throw tooLarge(limit)
      const parts = blocks.map((block) => uncompressSync(block, { asBuffer: true }) as Buffer)
      return parts.length === 1 ? (parts[0] as Buffer) : Buffer.concat(parts)
    },
  }
}

function blocksOf(bytes: Buffer): Buffer[] {
  if (!bytes.subarray(0, XERIAL_MAGIC.length).equals(XERIAL_MAGIC)) return [bytes]
  const blocks: Buffer[] = []
  for (let at = XERIAL_HEADER.length; at < bytes.length; ) {
    const end = at + 4 + bytes.readUInt32BE(at)
    if (end > bytes.length) throw new RangeError('a block is cut short')
    blocks.push(bytes.subarray(at + 4, end))
    at = end
  }
  return blocks
}

/** A block starts with its unpacked size, as a varint. */
function declaredSize(block: Buffer): number {
  let size = 0
  for (let at = 0; at < 5; at++) {
    const byte = block.readUInt8(at)
    size += (byte & 0x7f) * 128 ** at
    if (byte < 0x80) break
  }
  return size
}
