import { DeimosError, isDeimosError, messageOf } from '../errors.js'

const NETWORK = /^(ECONN|ETIMEDOUT|EPIPE|EHOST|ENET|ENOTFOUND|EAI_AGAIN)/
/** Connection faults, too few resources, a shutdown, and a primary that became a standby. */
const OUTAGE_STATE = /^(08...|53...|57P0[1235]|58...|25006|25P03)$/
/** pg gives these no code. */
const OUTAGE_TEXT =
  /^(Connection terminated|Client has encountered a connection error|Client was closed|timeout e(xpired$|xceeded when trying to connect)|Query read timeout)/
/** pg's promises give each error a stack that starts in pg. */
const PG_FRAME = /[\\/]pg(-pool)?[\\/]/
const DENIED_STATE = /^(28...|3D000|42501)$/
const MISSING_STATE = /^(42P01|42703)$/
const OUR_TABLES = /\b(kafka_messages|deimos_\w+)\b/

/** An error's SQLSTATE or system code, also when TypeORM or we have wrapped it. */
export function sqlStateOf(error: unknown): string {
  if (isDeimosError(error)) return sqlStateOf(error.cause)
  const { code, driverError } = (error ?? {}) as { code?: unknown; driverError?: unknown }
  return driverError ? sqlStateOf(driverError) : typeof code === 'string' ? code : ''
}

/** Whether the database, and not the statement or its data, is at fault. */
export function isDatabaseOutage(error: unknown): boolean {
  if (isDeimosError(error)) return error.code === 'DATABASE_UNAVAILABLE'
  const state = sqlStateOf(error)
  return NETWORK.test(state) || OUTAGE_STATE.test(state) || OUTAGE_TEXT.test(messageOf(error))
}

/** The same for an error from the app's code, where a broken connection may as well be to another service. */
export function isAppDatabaseOutage(error: Error): boolean {
  if (!isDatabaseOutage(error)) return false
  if (isDeimosError(error) || 'driverError' in error || !NETWORK.test(sqlStateOf(error))) return true
  return PG_FRAME.test(error.stack ?? '') || (error as { port?: number }).port === 5432
}

/** Names the fix for a failure of our own statement or connection. Other errors are left as they are. */
export function explainDatabaseError(error: unknown, address: string, statement = ''): unknown {
  if (isDeimosError(error)) return error
  const state = sqlStateOf(error)
  const reason = messageOf(error)
  const options = { cause: error }
  if (isDatabaseOutage(error)) {
    const message = `PostgreSQL at ${address} is not available (${reason}). Check that it runs, and the "database" option.`
    return new DeimosError('DATABASE_UNAVAILABLE', message, options)
  }
  if (DENIED_STATE.test(state)) {
    const message = `PostgreSQL at ${address} refused us (${reason}). Check the "database" option and the role's grants.`
    return new DeimosError('DATABASE_DENIED', message, options)
  }
  if (MISSING_STATE.test(state) && OUR_TABLES.test(state === '42P01' ? reason : statement)) {
    const message = `Deimos's tables at ${address} are missing or out of date (${reason}). Run \`deimos migrate\`.`
    return new DeimosError('MIGRATION_NEEDED', message, options)
  }
  if (state === '25P02') {
    const message = 'An earlier statement of this transaction failed, so it can only roll back. Let that error through.'
    return new DeimosError('TRANSACTION_ROLLED_BACK', message, options)
  }
  return error
}

export function transactionEnded(): DeimosError {
  return new DeimosError(
    'TRANSACTION_ENDED',
    'The transaction has already ended, or was never begun. Await each publish and query before it commits.',
  )
}

export function transactionRolledBack(reason: string, fix: string): DeimosError {
  return new DeimosError('TRANSACTION_ROLLED_BACK', `The transaction rolled back, because ${reason}. ${fix}`)
}

/** The server may have committed before the connection went. */
export function explainCommitError(error: unknown): unknown {
  if (!isDatabaseOutage(error)) return error
  const text = `It is not known whether the transaction committed, so look before you run it again: ${messageOf(error)}`
  return new DeimosError('DATABASE_UNAVAILABLE', text, { cause: error })
}
