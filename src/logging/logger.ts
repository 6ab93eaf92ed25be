import { destination, pino } from 'pino'
import { isDeimosError } from '../errors.js'

export type LogLevel = 'debug' | 'info' | 'warn' | 'error' | 'silent'

/** pino's calling convention, which `console` also accepts. An error comes in the field `err`. */
export interface Logger {
  debug(fields: object, message: string): void
  info(fields: object, message: string): void
  warn(fields: object, message: string): void
  error(fields: object, message: string): void
}

/** JSON lines on stderr, written at once so that a crash loses none. */
export function defaultLogger(level: LogLevel): Logger {
  const stderr = destination({ fd: 2, sync: true })
  return pino({ name: 'deimos', level, serializers: { err: describeError } }, stderr)
}

/** Leaves out an error's other properties: drivers hang connection settings and row values on them. */
function describeError(error: unknown): object {
  if (!(error instanceof Error)) return { message: String(error) }
  const { code } = error as { code?: unknown }
  return { type: error.name, code, message: error.message, stack: isDeimosError(error) ? undefined : error.stack }
}
