import { expected, Mismatch } from '../mismatch.js'
import { narrow } from './input.js'
import type { LogicalType } from './logical-type.js'
import { toInt, toLong } from './numbers.js'

type Long = number | bigint

const DAY_MS = 86_400_000
const MAX_DATE_MS = 8.64e15
const COUNT = /^[+-]?\d+$/
const CLOCK = /^([01]\d|2[0-3]):([0-5]\d)(?::([0-5]\d)(?:[.,](\d{1,12}))?)?$/
// ISO 8601, and the forms that PostgreSQL and Ruby print.
const MOMENT = /^((?:\d{4}|[+-]\d{6})-\d\d-\d\d)(?:[T ]([\d:.,]+) ?(Z|UTC|([+-])([01]\d|2[0-3])(?::?([0-5]\d))?)?)?$/i

export const date: LogicalType<Long> = {
  toRaw(value) {
    if (isCount(value)) return toInt(value)
    const ms = value instanceof Date ? midnightOf(value) : parseMoment(value, 3, 'either')
    if (ms !== undefined && Number(ms) % DAY_MS === 0) return Number(ms) / DAY_MS
    throw expected('a date, as "2024-01-31" or a Date at midnight', value)
  },
  fromRaw: (days) =>
    toDate(Number(days) * DAY_MS)
      .toISOString()
      .slice(0, -14),
}

/** `digits` is how many of them follow the seconds: 3, 6 or 9. */
export function timeOfDay(digits: number): LogicalType<Long> {
  const perSecond = 10 ** digits
  const isInDay = (units: Long): boolean => units >= 0 && units < 86_400 * perSecond
  return {
    toRaw(value) {
      const units = isCount(value) ? toLong(value) : parseClock(value, digits)
      if (units !== undefined && isInDay(units)) return units
      throw expected(`a time of day, as "23:59:59.${'9'.repeat(digits)}"`, value)
    },
    fromRaw(units) {
      if (!isInDay(units)) throw new Mismatch('a time of day is out of range')
      return printMoment(units, digits).slice(11)
    },
  }
}

export function timestamp(digits: number, asText: boolean): LogicalType<Long> {
  const perMs = 10 ** (digits - 3)
  const what = `a timestamp, as a Date or an ISO string with a zone and at most ${digits} digits after the seconds`
  return {
    toRaw(value) {
      if (isCount(value)) return toLong(value)
      return checked(
        value instanceof Date ? scale(value.getTime(), perMs) : parseMoment(value, digits, 'zoned'),
        what,
        value,
      )
    },
    fromRaw: (units) => (asText ? `${printMoment(units, digits)}Z` : toDate(floorToMs(units, perMs))),
  }
}

/** A wall clock in no zone. A Date gives this process's wall clock, which is how `pg` reads such a column. */
export function localTimestamp(digits: number): LogicalType<Long> {
  const what = `a local timestamp, as a Date or an ISO string with no zone and at most ${digits} digits after the seconds`
  return {
    toRaw(value) {
      if (isCount(value)) return toLong(value)
      const isDate = value instanceof Date
      return checked(
        isDate ? scale(wallClock(value), 10 ** (digits - 3)) : parseMoment(value, digits, 'local'),
        what,
        value,
      )
    },
    fromRaw: (units) => printMoment(units, digits),
  }
}

function isCount(value: unknown): boolean {
  return typeof value === 'number' || typeof value === 'bigint' || (typeof value === 'string' && COUNT.test(value))
}

function checked(units: Long | undefined, what: string, value: unknown): Long {
  if (units === undefined) throw expected(what, value)
  if (typeof units === 'number' || BigInt.asIntN(64, units) === units) return units
  throw expected('a time that 64 bits of its unit can hold', value)
}

function scale(ms: number, perMs: number): Long | undefined {
  if (Number.isNaN(ms)) return undefined
  return Number.isSafeInteger(ms * perMs) ? ms * perMs : BigInt(ms) * BigInt(perMs)
}

function wallClock(value: Date): number {
  const wall = new Date(0)
  wall.setUTCFullYear(value.getFullYear(), value.getMonth(), value.getDate())
  return wall.setUTCHours(value.getHours(), value.getMinutes(), value.getSeconds(), value.getMilliseconds())
}

/** `new Date('2024-01-31')` is at midnight in UTC; a date from `pg` is at midnight here. */
function midnightOf(value: Date): number {
  return value.getTime() % DAY_MS === 0 ? value.getTime() : wallClock(value)
}

function parseClock(value: unknown, digits: number): number | undefined {
  const match = typeof value === 'string' ? CLOCK.exec(value) : null
  if (!match) return undefined
  const [, hours, minutes, seconds = 0, fraction = ''] = match
  if (Number(fraction.slice(digits)) !== 0) return undefined
  const whole = (Number(hours) * 60 + Number(minutes)) * 60 + Number(seconds)
  return whole * 10 ** digits + Number(fraction.slice(0, digits).padEnd(digits, '0'))
}

/** With `either`, a zone is allowed and set aside, which leaves the day as it was written. */
function parseMoment(value: unknown, digits: number, kind: 'zoned' | 'local' | 'either'): Long | undefined {
  const match = typeof value === 'string' ? MOMENT.exec(value) : null
  if (!match) return undefined
  const [, day = '', clock, zone, sign, hours = 0, minutes = 0] = match
  if (clock !== undefined && kind === (zone === undefined ? 'zoned' : 'local')) return undefined
  const dayMs = Date.parse(day)
  // Date.parse takes 30 February for a day in March.
  if (Number.isNaN(dayMs) || new Date(dayMs).getUTCDate() !== Number(day.slice(-2))) return undefined
  const units = clock === undefined ? 0 : parseClock(clock, digits)
  if (units === undefined) return undefined
  const offsetMs = kind === 'zoned' ? (sign === '-' ? -60_000 : 60_000) * (Number(hours) * 60 + Number(minutes)) : 0
  return narrow(BigInt(dayMs - offsetMs) * 10n ** BigInt(digits - 3) + BigInt(units))
}

function floorToMs(units: Long, perMs: number): number {
  if (perMs === 1) return Number(units)
  if (typeof units === 'number') return (units - (units % perMs)) / perMs - (units % perMs < 0 ? 1 : 0)
  return Number(units / BigInt(perMs)) - (units % BigInt(perMs) < 0n ? 1 : 0)
}

function toDate(ms: number): Date {
  if (Math.abs(ms) > MAX_DATE_MS)
    throw new Mismatch('a time is more than 270,000 years from 1970, past what a Date holds')
  return new Date(ms)
}

function printMoment(units: Long, digits: number): string {
  const perMs = 10 ** (digits - 3)
  const ms = floorToMs(units, perMs)
  const text = toDate(ms).toISOString().slice(0, -1)
  return digits === 3 ? text : text + String(BigInt(units) - BigInt(ms) * BigInt(perMs)).padStart(digits - 3, '0')
}
