/** An instant to the microsecond, which a Date cannot hold. */
export interface Moment {
  date: Date
  /** 0 to 999, after the Date's millisecond. */
  micros: number
}

const DAY = String.raw`([+-]?\d{4,7})-(\d\d)-(\d\d)`
const CLOCK = String.raw`[T ](\d\d):(\d\d)(?::(\d\d)(?:[.,](\d+))?)?`
const ZONE = String.raw` ?(?:Z|UTC|([+-])(\d\d)(?::?(\d\d))?(?::(\d\d))?)`
const MOMENT = new RegExp(`^${DAY}(?:${CLOCK}(?:${ZONE})?)?( BC)?$`, 'i')

/** Reads ISO 8601 and PostgreSQL's JSON form. With no zone it is UTC. `undefined` for other text, such as "infinity". */
export function parseMoment(text: string): Moment | undefined {
  const match = MOMENT.exec(text)
  if (!match) return undefined
  const [, year, month, day, hours = 0, minutes = 0, seconds = 0, fraction = '', sign, ...rest] = match
  const [zoneHours = 0, zoneMinutes = 0, zoneSeconds = 0, era] = rest
  const date = new Date(0)
  date.setUTCFullYear(era ? 1 - Number(year) : Number(year), Number(month) - 1, Number(day))
  const exists = date.getUTCMonth() === Number(month) - 1 && date.getUTCDate() === Number(day)
  if (!exists || Number(hours) > 23 || Number(minutes) > 59 || Number(seconds) > 59) return undefined
  const offset = (sign === '-' ? -1 : 1) * ((Number(zoneHours) * 60 + Number(zoneMinutes)) * 60 + Number(zoneSeconds))
  const digits = fraction.padEnd(6, '0')
  date.setUTCHours(Number(hours), Number(minutes), Number(seconds) - offset, Number(digits.slice(0, 3)))
  return { date, micros: Number(digits.slice(3, 6)) }
}

/** In UTC, with six digits after the seconds only when three are too few. */
export function isoOf({ date, micros }: Moment): string {
  const iso = date.toISOString()
  return micros === 0 ? iso : `${iso.slice(0, -1)}${String(micros).padStart(3, '0')}Z`
}

export function dayOf(moment: Moment): string {
  return moment.date.toISOString().slice(0, -14)
}

/** Input that PostgreSQL reads alike under any DateStyle and TimeZone. */
export function sqlOf(moment: Moment, dayOnly: boolean): string {
  const year = moment.date.getUTCFullYear()
  const iso = isoOf(moment)
  const rest = iso.slice(iso.indexOf('-', 1), -1)
  const text = String(year > 0 ? year : 1 - year).padStart(4, '0') + (dayOnly ? rest.slice(0, 6) : `${rest}+00`)
  return year > 0 ? text : `${text} BC`
}

/** What a field of this type takes. A coarser type drops the finer digits. */
export function momentAs(moment: Moment, type: string | undefined): unknown {
  switch (type) {
    case 'timestamp-millis':
      return moment.date
    case 'local-timestamp-millis':
      return moment.date.toISOString().slice(0, -1)
    case 'local-timestamp-micros':
    case 'local-timestamp-nanos':
      return isoOf(moment).slice(0, -1)
    case 'date':
      return dayOf(moment)
    case 'long':
      return moment.date.getTime()
    case 'int':
      return Math.floor(moment.date.getTime() / 1000)
    default:
      return isoOf(moment)
  }
}

/** The inverse of `momentAs`. */
export function momentFrom(value: unknown, type: string | undefined): Moment | undefined {
  if (typeof value === 'string') return parseMoment(value)
  const isCount = typeof value === 'number' || typeof value === 'bigint'
  const date = isCount ? new Date(Number(value) * (type === 'int' ? 1000 : 1)) : value
  return date instanceof Date && !Number.isNaN(date.getTime()) ? { date, micros: 0 } : undefined
}
