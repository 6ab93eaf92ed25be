import type { Compression } from '../config/kafka-config.js'
import { DeimosError, messageOf } from '../errors.js'
import type { Codec } from './codecs/codec.js'
import { loadGzip } from './codecs/gzip.js'
import { loadLz4 } from './codecs/lz4.js'
import { loadSnappy } from './codecs/snappy.js'
import { loadZstd } from './codecs/zstd.js'

/** In the order of their ids, which are the low three bits of a record batch's attributes. */
export const CODEC_NAMES: readonly Compression[] = ['none', 'gzip', 'snappy', 'lz4', 'zstd']

/** The most that one batch may unpack to. */
export const MAX_DECOMPRESSED_BYTES = 256 * 1024 * 1024

const CODECS = {
  gzip: onFirstUse('gzip', loadGzip),
  snappy: onFirstUse('snappy', loadSnappy),
  lz4: onFirstUse('lz4', loadLz4),
  zstd: onFirstUse('zstd', loadZstd),
}

/** Packs the records of a batch. */
export async function compress(name: Compression, bytes: Buffer): Promise<Buffer> {
  return name === 'none' ? bytes : (await CODECS[name]()).compress(bytes)
}

/** Rejects with CODEC_UNAVAILABLE, or with DECODE_FAILED when the bytes are damaged or unpack past the limit. */
export async function decompress(codecId: number, bytes: Buffer, limit = MAX_DECOMPRESSED_BYTES): Promise<Buffer> {
  const name = CODEC_NAMES[codecId]
  if (name === 'none') return bytes
  if (!name) {
    const known = CODEC_NAMES.slice(1).join(', ')
    throw new DeimosError(
      'CODEC_UNAVAILABLE',
      `A batch uses the unknown compression codec ${codecId}. Known: ${known}.`,
    )
  }
  const codec = await CODECS[name]()
  try {
    return await codec.decompress(bytes, limit)
  } catch (cause) {
    throw new DeimosError('DECODE_FAILED', `Cannot unpack a ${name} batch: ${messageOf(cause)}.`, { cause })
  }
}

function onFirstUse(name: Compression, load: () => Promise<Codec>): () => Promise<Codec> {
  let codec: Promise<Codec> | undefined
  return () => {
    codec ??= load().catch((cause) => {
      const fix = 'Install deimos-ts again on this platform, with its optional dependencies.'
      throw new DeimosError('CODEC_UNAVAILABLE', `Cannot load the ${name} codec: ${messageOf(cause)}. ${fix}`, {
        cause,
      })
    })
    return codec
  }
}
