import type { EncodedMessage } from './messages.js'

export const BATCH_HEADER_BYTES = 61
/** A lone record's attributes, timestamp delta and offset delta. */
const RECORD_BYTES = 3

/** The size of a batch that holds only this message, which is what a broker checks against its limit. */
export function sizeAlone(message: EncodedMessage): number {
  return BATCH_HEADER_BYTES + fieldSize(RECORD_BYTES + fieldsSize(message))
}

/** What a message's key, value and headers take in a record. */
export function fieldsSize({ key, value, headers }: EncodedMessage): number {
  let size = fieldSize(key?.length) + fieldSize(value?.length)
  if (!headers) return size + 1
  let headerCount = 0
  for (const name of Object.keys(headers)) {
    const values = headers[name]
    for (const each of Array.isArray(values) ? values : [values]) {
      size += fieldSize(Buffer.byteLength(name)) + fieldSize(each?.length)
      headerCount++
    }
  }
  return size + varintSize(headerCount)
}

/** Bytes with their length before them. */
export function fieldSize(length = 0): number {
  return varintSize(length) + length
}

export function varintSize(value: number): number {
  return Math.ceil((33 - Math.clz32(value)) / 7)
}
