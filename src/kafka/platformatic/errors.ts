import { type DeimosError, toError } from '../../errors.js'
import { connectionError, signInError } from '../connection-errors.js'

interface PlatformaticError extends Error {
  code?: unknown
  /** A reply's protocol errors. */
  errors?: unknown[]
  serverErrorMessage?: string | null
}

/** The library wraps errors in layers, and calls a connection that broke during the sign-in a failed sign-in. */
export function fromPlatformatic(thrown: unknown, address: string): DeimosError {
  let root: PlatformaticError = toError(thrown)
  let signingIn = root.code === 'PLT_KFK_AUTHENTICATION'
  for (let inner = innerOf(root); inner; inner = innerOf(root)) {
    root = inner
    signingIn ||= root.code === 'PLT_KFK_AUTHENTICATION'
  }
  const answered = root.code === 'PLT_KFK_AUTHENTICATION' || root.code === 'PLT_KFK_PROTOCOL'
  if (signingIn && answered) return signInError(address, root.serverErrorMessage ?? root.message)
  return connectionError(address, root, root.code)
}

function innerOf({ cause, errors }: PlatformaticError): Error | undefined {
  const inner = cause ?? errors?.[0]
  return inner instanceof Error ? inner : undefined
}
