/** Every code, and whether the same call may succeed later. */
const RETRIABLE = {
  CONFIG_INVALID: false,
  DEPENDENCY_MISSING: false,
  ARGUMENT_INVALID: false,
  NOT_FOUND: false,
  STOPPED: false,
  STOP_TIMED_OUT: false,

  SCHEMA_NOT_FOUND: false,
  SCHEMA_INVALID: false,
  SCHEMA_INCOMPATIBLE: false,
  PAYLOAD_INVALID: false,
  KEY_INVALID: false,
  DECODE_FAILED: false,
  REGISTRY_UNAVAILABLE: true,
  REGISTRY_DENIED: false,

  KAFKA_UNAVAILABLE: true,
  KAFKA_DENIED: false,
  KAFKA_FENCED: false,
  KAFKA_FAILED: false,
  TOPIC_NOT_FOUND: true,
  CODEC_UNAVAILABLE: false,
  OFFSET_OUT_OF_RANGE: false,
  MESSAGE_TOO_LARGE: false,
  MESSAGE_REFUSED: false,
  MESSAGE_HELD: false,
  BUFFER_FULL: true,

  DATABASE_UNAVAILABLE: true,
  DATABASE_DENIED: false,
  MIGRATION_NEEDED: false,
  TRANSACTION_REQUIRED: false,
  TRANSACTION_ENDED: false,
  TRANSACTION_ROLLED_BACK: false,
  COMMITTED_BUT_UNSENT: false,
  LEASE_LOST: true,
  WRITE_NOT_PUBLISHABLE: false,

  GROUP_REBALANCED: true,
  GROUP_ACTIVE: false,
  HANDLER_TIMED_OUT: true,
  HANDLER_FATAL: false,
} as const

export type ErrorCode = keyof typeof RETRIABLE

/** Match on `code`; the text is for people, and names the fix. */
export class DeimosError extends Error {
  override readonly name: string = 'DeimosError'
  readonly code: ErrorCode
  /** Whether the same call may succeed later, with nothing changed by the caller. */
  readonly retriable: boolean

  constructor(code: ErrorCode, message: string, options?: ErrorOptions) {
    super(message, options)
    this.code = code
    this.retriable = RETRIABLE[code]
  }
}

export const ERROR_CODES = Object.keys(RETRIABLE) as ErrorCode[]

/** Goes by name, because a config file may load a second copy of this module. */
export function isDeimosError(error: unknown, ...codes: ErrorCode[]): error is DeimosError {
  if (!(error instanceof Error) || error.name !== 'DeimosError') return false
  return codes.length === 0 || codes.includes((error as DeimosError).code)
}

export function toError(thrown: unknown): Error {
  return thrown instanceof Error ? thrown : new Error(String(thrown), { cause: thrown })
}

export function messageOf(thrown: unknown): string {
  // A refused connection to a host with several addresses has no message of its own.
  if (thrown instanceof AggregateError && !thrown.message) return thrown.errors.map(messageOf).join('; ')
  return toError(thrown).message
}
