// A message follows from its number, so a reader can check it without a list of what was sent.
import { createHash } from 'node:crypto'

export const VALUE_BYTES = 200
export const DIGITS = 10
export const KEYS = 10_000

/** What follows the number in a value. PostgreSQL cannot compress it. */
export function fillerOf(valueBytes: number): string {
  const noise = createHash('shake256', { outputLength: valueBytes }).digest('base64')
  return noise.slice(0, valueBytes - DIGITS)
}

const FILLER = fillerOf(VALUE_BYTES)

export const keyOf = (number: number): string => `key-${number % KEYS}`
export const textOf = (number: number): string => String(number).padStart(DIGITS, '0') + FILLER

/** Gives a function that gives a message's number, and throws if the message is not that number's. */
export function messageReader(valueBytes = VALUE_BYTES): (key: Buffer | null, value: Buffer | null) => number {
  const filler = Buffer.from(fillerOf(valueBytes))
  return (key, value) => {
    const number = Number(value?.toString('latin1', 0, DIGITS))
    if (value && filler.compare(value, DIGITS) === 0 && key?.toString() === keyOf(number)) return number
    throw new Error(`A message is damaged: key ${key}, value ${value?.toString('latin1', 0, 40)}`)
  }
}
