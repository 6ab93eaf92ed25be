import type { EncodedMessage } from './messages.js'

/** A record batch's fixed header. */
const BATCH_BYTES = 61
/** A lone record's attributes, timestamp delta and offset delta. */
const RECORD_BYTES = 3

/** The size of a batch that holds only this message, which is what a broker checks against its limit. */
export function sizeAlone({ key, value, headers }: EncodedMessage): number {
  let size = RECORD_BYTES + fieldSize(key?.length) + fieldSize(value?.length)
  let headerCount = 0
  for (const [name, values] of headers ? Object.entries(headers) : []) {
    for (const each of Array.isArray(values) ? values : [values]) {
      size += fieldSize(Buffer.byteLength(name)) + fieldSize(each?.length)
      headerCount++
    }
  }
  size += varintSize(headerCount)
  return BATCH_BYTES + fieldSize(size)
}

function fieldSize(length = 0): number {
  return varintSize(length) + length
}

function varintSize(value: number): number {
  return Math.max(1, Math.ceil((33 - Math.clz32(value)) / 7))
}
