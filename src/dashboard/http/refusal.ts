import { isDeimosError } from '../../errors.js'

/** A request that is turned down, with the reason that its sender is told. */
export class Refusal extends Error {
  readonly status: number
  readonly headers: Record<string, string>

  constructor(status: number, message: string, headers: Record<string, string> = {}) {
    super(message)
    this.status = status
    this.headers = headers
  }
}

/** Only our own errors are written for users to read. */
export function refusalOf(error: unknown): Refusal {
  if (error instanceof Refusal) return error
  if (!isDeimosError(error)) return new Refusal(500, "The request failed. The dashboard's log says why.")
  if (error.code === 'NOT_FOUND' || error.code === 'TOPIC_NOT_FOUND') return new Refusal(404, error.message)
  if (error.code === 'ARGUMENT_INVALID' || error.code === 'CONFIG_INVALID') return new Refusal(400, error.message)
  return new Refusal(503, error.message)
}
