import type { Queryable } from '../../database/queryable.js'
import { dropTriggerSql } from './triggers.js'

/** Removes a poller's triggers, cursor, changes and parked rows. Tells whether it had a cursor. */
export async function forgetPoller(transaction: Queryable, poller: string): Promise<boolean> {
  await transaction.query(`SET LOCAL lock_timeout = '5s'; ${dropTriggerSql(poller)}`)
  const cursors = await transaction.query('DELETE FROM deimos_poll_info WHERE producer = $1 RETURNING 1', [poller])
  await transaction.query('DELETE FROM deimos_poll_changes WHERE poller = $1', [poller])
  await transaction.query('DELETE FROM deimos_poll_parked WHERE poller = $1', [poller])
  return cursors.length > 0
}
