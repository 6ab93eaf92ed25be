import { isUtf8 } from 'node:buffer'
import { isPlainObject } from '../config/plain-object.js'
import type { RawHeaders } from '../kafka/messages.js'

/** The `headers` column: each value is text, `{ "base64": … }` or null, and a repeated header is a list. */
export function storeHeaders(headers: RawHeaders | undefined): string | null {
  if (!headers) return null
  const entries = Object.entries(headers).map(([name, value]) => [
    name,
    Array.isArray(value) ? value.map(store) : store(value),
  ])
  return JSON.stringify(Object.fromEntries(entries))
}

/** Rows from plain SQL may also hold numbers and booleans. Throws on any other shape. */
export function loadHeaders(stored: unknown): RawHeaders | undefined {
  if (stored === null) return undefined
  if (!isPlainObject(stored)) throw new Error('its "headers" column must be a JSON object')
  const entries = Object.entries(stored).map(([name, value]) => [
    name,
    Array.isArray(value) ? value.map(load) : load(value),
  ])
  return Object.fromEntries(entries)
}

function store(value: Buffer | null): unknown {
  if (value === null) return null
  return isUtf8(value) && !value.includes(0) ? value.toString() : { base64: value.toString('base64') }
}

function load(value: unknown): Buffer | null {
  if (value === null) return null
  if (Number.isInteger(value) && !Number.isSafeInteger(value)) {
    throw new Error('a number in its "headers" column is too long to be read exactly, and must be text')
  }
  if (typeof value !== 'object') return Buffer.from(String(value))
  if ('base64' in value && typeof value.base64 === 'string') return Buffer.from(value.base64, 'base64')
  throw new Error('each value in its "headers" column must be text, {"base64": …}, null or a list of those')
}
