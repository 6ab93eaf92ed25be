import type { InspectedMessage } from '../src/consumers/inspect.js'
import { printable } from './output.js'

/** JSON for decoded values: a bigint as its digits, and bytes as `{ "base64": … }`. */
export function messageJson(value: unknown): string {
  return JSON.stringify(value, function (this: Record<string, unknown>, name, each) {
    // By now `toJSON` has turned a Buffer into a list of numbers.
    const original = this[name]
    if (Buffer.isBuffer(original)) return { base64: original.toString('base64') }
    return typeof each === 'bigint' ? String(each) : each
  })
}

export function timeText(timestamp: number): string {
  const date = new Date(timestamp)
  return timestamp < 0 || Number.isNaN(date.getTime()) ? '-' : date.toISOString()
}

export function messageLine(message: InspectedMessage): string {
  const { timestamp, partition, offset, key, payload, headers, decodeError, undecoded } = message
  const parts = [timeText(timestamp), `${partition}:${offset}`, `key=${messageJson(key)}`]
  if (Object.keys(headers).length > 0) parts.push(`headers=${messageJson(headers)}`)
  parts.push(decodeError === undefined ? messageJson(payload) : `${messageJson(undecoded)} (${decodeError})`)
  return printable(parts.join('  '))
}
