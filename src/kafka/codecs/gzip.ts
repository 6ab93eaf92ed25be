import { promisify } from 'node:util'
import { gunzip, gzip } from 'node:zlib'
import { type Codec, tooLarge } from './codec.js'

export async function loadGzip(): Promise<Codec> {
  return {
    compress: (bytes) => promisify(gzip)(bytes),
    decompress: (bytes, limit) =>
      promisify(gunzip)(bytes, { maxOutputLength: limit, chunkSize: 65_536 }).catch((error) => {
        throw error.code === 'ERR_BUFFER_TOO_LARGE' ? tooLarge(limit) : error
      }),
  }
}
