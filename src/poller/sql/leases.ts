import type { Queryable } from '../../database/queryable.js'

/** One holder's time with a poller. */
export interface Turn {
  poller: string
  epoch: string
  salt: string
}

export interface Owner {
  id: string
  name: string
}

export const THIS_TURN = 'producer = $1 AND epoch = $2 AND owner IS NOT NULL'
export const LEASE_END = `clock_timestamp() + $3 * interval '1 millisecond'`

/** A locked row belongs to a holder that is committing a batch. */
export async function takeLease(
  database: Queryable,
  poller: string,
  owner: Owner,
  leaseMs: number,
): Promise<Turn | undefined> {
  const [turn] = await database.query<Turn>(
    `UPDATE deimos_poll_info SET owner = $2, owner_name = $4, expires_at = ${LEASE_END}, epoch = epoch + 1
     WHERE id = (
       SELECT id FROM deimos_poll_info
       WHERE producer = $1 AND (owner IS NULL OR owner = $2 OR expires_at < clock_timestamp())
       FOR UPDATE SKIP LOCKED
     )
     RETURNING producer AS poller, epoch, salt`,
    [poller, owner.id, leaseMs, owner.name],
  )
  return turn
}

export async function renewLease(database: Queryable, { poller, epoch }: Turn, leaseMs: number): Promise<boolean> {
  const sql = `UPDATE deimos_poll_info SET expires_at = ${LEASE_END} WHERE ${THIS_TURN} RETURNING 1`
  return (await database.query(sql, [poller, epoch, leaseMs])).length > 0
}

export async function releaseLease(database: Queryable, { poller, epoch }: Turn): Promise<void> {
  const sql = `UPDATE deimos_poll_info SET owner = NULL, owner_name = NULL, expires_at = NULL WHERE ${THIS_TURN}`
  await database.query(sql, [poller, epoch])
}

/** Lets the server end a transaction whose process froze, so that its locks do not block the takeover. */
export async function limitTransaction(transaction: Queryable, leaseMs: number): Promise<void> {
  await transaction.query(
    `SET TRANSACTION ISOLATION LEVEL READ COMMITTED; SET LOCAL idle_in_transaction_session_timeout = ${leaseMs}`,
  )
}
