export interface Codec {
  compress(bytes: Buffer): Promise<Buffer>
  /** Throws `tooLarge(limit)` before it holds more than `limit` bytes. */
  decompress(bytes: Buffer, limit: number): Promise<Buffer>
}

export function tooLarge(limit: number): Error {
  return new RangeError(`it unpacks to more than the limit of ${limit} bytes`)
}
