import type { Database } from '../database/database.js'
import { sqlStateOf } from '../database/database-errors.js'
import { DeimosError, messageOf } from '../errors.js'
import { installTriggerSql, type TriggerSpec, triggerState } from './sql/triggers.js'

const DENIED = '42501'
const LOCK_TIMED_OUT = '55P03'

/** Does nothing, and locks nothing, when the trigger is in place. */
export async function installTrigger(database: Database, spec: TriggerSpec): Promise<void> {
  if ((await triggerState(database, spec)) === 'current') return
  try {
    await database.transaction(async (transaction) => {
      await transaction.query(`SELECT pg_advisory_xact_lock(hashtext('deimos migrate'))`)
      if ((await triggerState(transaction, spec)) === 'current') return
      // While this waits for the table, the app's writes queue behind it.
      await transaction.query(`SET LOCAL lock_timeout = '5s'; ${installTriggerSql(spec)}`)
    })
  } catch (cause) {
    const state = sqlStateOf(cause)
    if (state !== DENIED && state !== LOCK_TIMED_OUT) throw cause
    const when = state === DENIED ? "as the table's owner" : 'when no long transaction is using the table'
    const problem = `Poller "${spec.poller}" cannot install its trigger on ${spec.table}: ${messageOf(cause)}`
    throw new DeimosError('MIGRATION_NEEDED', `${problem} Run \`deimos migrate\` ${when}.`, { cause })
  }
}
