import { randomUUID } from 'node:crypto'
import type { InspectedMessage } from '../consumers/inspect.js'

/** A message as text, ready for the page. */
export interface Contents {
  key: string | null
  headers: string | null
  /** Null for a tombstone. */
  payload: string | null
  /** Why the payload is not decoded. */
  note?: string | undefined
  stack?: string | undefined
}

type Showable = Pick<InspectedMessage, 'key' | 'payload' | 'headers' | 'decodeError' | 'undecoded'>

const PAYLOAD_CHARACTERS = 20_000
const KEY_CHARACTERS = 200
const ERROR_CHARACTERS = 2000
/** They show as nothing, or turn the text around them. */
const UNSEEN = /[^\P{Control}\n\t]|\p{Bidi_Control}/gu

export function showMessage({ key, payload, headers, decodeError, undecoded }: Showable): Contents {
  const value = undecoded ?? payload
  return {
    key: showKey(key),
    headers: Object.keys(headers).length > 0 ? showValue(headers) : null,
    payload: value === null ? null : showValue(value),
    note: decodeError === undefined ? undefined : showError(`Not decoded: ${decodeError}`),
  }
}

export function showKey(key: unknown): string | null {
  return key === null || key === undefined ? null : fit(textOf(key, 0), KEY_CHARACTERS)
}

export function showValue(value: unknown): string {
  return fit(textOf(value, 2), PAYLOAD_CHARACTERS)
}

export function showError(error: string): string {
  return fit(error, ERROR_CHARACTERS)
}

function textOf(value: unknown, indent: number): string {
  if (typeof value === 'string') return value
  if (Buffer.isBuffer(value)) return bytesText(value)
  // Stands in for a bigint, so that it is shown with all its digits and no quotes.
  const mark = randomUUID()
  const replace = function (this: Record<string, unknown>, name: string, each: unknown): unknown {
    const original = this[name]
    if (Buffer.isBuffer(original)) return `0x${original.toString('hex')}`
    return typeof each === 'bigint' || (typeof each === 'number' && !Number.isFinite(each)) ? `${mark}${each}` : each
  }
  return String(JSON.stringify(value, replace, indent)).replace(new RegExp(`"${mark}([^"]+)"`, 'g'), '$1')
}

function bytesText(bytes: Buffer): string {
  // The bytes may have been cut inside a character.
  const text = bytes.length > PAYLOAD_CHARACTERS ? bytes.toString().replace(/\uFFFD$/, '') : bytes.toString()
  return /[^\P{Control}\s]|\uFFFD/u.test(text) ? `0x${bytes.toString('hex')}` : text
}

function fit(text: string, most: number): string {
  const shown = text.slice(0, most).replace(UNSEEN, (each) => `\\u${each.charCodeAt(0).toString(16).padStart(4, '0')}`)
  return text.length > most ? `${shown}… (${(text.length - most).toLocaleString('en')} more characters)` : shown
}
