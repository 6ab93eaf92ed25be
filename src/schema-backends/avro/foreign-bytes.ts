import { Mismatch } from '../mismatch.js'

export const SINGLE_OBJECT_HEADER_BYTES = 10
export const CONFLUENT_HEADER_BYTES = 5

export function isSingleObject(bytes: Buffer): boolean {
  return bytes.length >= SINGLE_OBJECT_HEADER_BYTES && bytes[0] === 0xc3 && bytes[1] === 0x01
}

export function isConfluent(bytes: Buffer): boolean {
  return bytes.length >= CONFLUENT_HEADER_BYTES && bytes[0] === 0
}

/** Says which backend the bytes seem to be for. */
export function foreignBytes(bytes: Buffer, wanted: string): Mismatch {
  const isJson = bytes[0] === 0x7b || bytes[0] === 0x5b
  const backend = isConfluent(bytes)
    ? 'avro-registry'
    : isSingleObject(bytes)
      ? 'avro-local'
      : isJson
        ? 'json'
        : undefined
  const hint = backend ? `; they look like the work of the '${backend}' backend` : ''
  return new Mismatch(`the ${bytes.length} bytes do not start with the header of ${wanted}${hint}`)
}
