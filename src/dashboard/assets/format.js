export const NONE = '–'

const whole = new Intl.NumberFormat('en', { maximumFractionDigits: 0 })
const short = new Intl.NumberFormat('en', { notation: 'compact', maximumFractionDigits: 1 })

export const number = (value) => whole.format(value)
export const compact = (value) => short.format(value)
export const rate = (value) => (value > 0 && value < 9.95 ? value.toFixed(1) : number(value))
export const counted = (count, noun) => `${number(count)} ${noun}${count === 1 ? '' : 's'}`
export const clock = (at) => new Date(at).toLocaleTimeString('en-GB')

/** In its two largest units. */
export function duration(ms) {
  const seconds = Math.floor(ms / 1000)
  const minutes = Math.floor(seconds / 60)
  const hours = Math.floor(minutes / 60)
  const pair = (large, unit, small, smallUnit) => (small > 0 ? `${large}${unit} ${small}${smallUnit}` : large + unit)
  if (ms < 1) return '0s'
  if (seconds < 1) return `${Math.floor(ms)}ms`
  if (minutes < 1) return `${seconds}s`
  if (hours < 1) return pair(minutes, 'm', seconds % 60, 's')
  return hours < 24 ? pair(hours, 'h', minutes % 60, 'm') : pair(Math.floor(hours / 24), 'd', hours % 24, 'h')
}

export const ago = (at, now) => (now - at < 1000 ? 'just now' : `${duration(now - at)} ago`)

/** In the viewer's time zone. A message may have no timestamp, or one that no date can hold. */
export function moment(at) {
  const date = new Date(at)
  return at < 0 || Number.isNaN(date.getTime()) ? 'no timestamp' : date.toLocaleString('sv-SE')
}
