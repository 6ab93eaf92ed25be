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

/** Hands the app's logger errors without their other properties: drivers hang connection settings and row values on them. */
export function withBareErrors(logger: Logger): Logger {
  const at =
    (level: keyof Logger) =>
    (fields: { err?: unknown }, message: string): void =>
      logger[level](fields.err instanceof Error ? { ...fields, err: bare(fields.err) } : fields, message)
  return { debug: at('debug'), info: at('info'), warn: at('warn'), error: at('error') }
}

function bare({ name, message, stack, code }: Error & { code?: unknown }): Error {
  return Object.assign(new Error(message), { name, stack, code })
}

function describeError(error: unknown): object {
  if (!(error instanceof Error)) return { message: String(error) }
  const { code } = error as { code?: unknown }
  return { type: error.name, code, message: error.message, stack: isDeimosError(error) ? undefined : error.stack }
}
