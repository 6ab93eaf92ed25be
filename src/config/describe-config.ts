import { isPlainObject } from './plain-object.js'

const HIDDEN = '[hidden]'
const SECRET_NAME = /pass(word|phrase)|secret|token|credential|authorization|^(key|pfx|extensions|headers)$/i
/** A user's own may be a plain object, with keys and clients under any name. */
const PLUG_IN = /^(database|logger|backend|provider|tracer)$/

/** Settings as plain data that is safe to print. Functions and plug-ins are shown by their kind. */
export function describeConfig(value: unknown, name = ''): unknown {
  if (value === undefined || value === null) return value
  if (SECRET_NAME.test(name)) return HIDDEN
  if (typeof value === 'string') return hideInUrl(value)
  if (typeof value === 'function') return '[function]'
  if (typeof value !== 'object') return value
  if (value instanceof RegExp) return String(value)
  if (Array.isArray(value)) return value.map((each) => describeConfig(each, name))
  if (!isPlainObject(value) || PLUG_IN.test(name)) return `[${value.constructor?.name ?? 'object'}]`
  const entries = Object.entries(value).filter(([, each]) => each !== undefined)
  return Object.fromEntries(entries.map(([key, each]) => [key, describeConfig(each, key)]))
}

function hideInUrl(text: string): string {
  return (
    text
      .replace(/^([a-z][\w+.-]*:\/\/[^:/]*:).*@/is, `$1${HIDDEN}@`)
      // A registry's API key may stand alone before the host.
      .replace(/^(https?:\/\/)[^/]*@/i, `$1${HIDDEN}@`)
      .replace(/([?&]\w*(?:password|token|secret)=)[^&]*/gi, `$1${HIDDEN}`)
  )
}
