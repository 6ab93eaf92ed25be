import pg, { type Client, type ClientBase, type Pool, type PoolClient } from 'pg'
import { explainDatabaseError } from './database-errors.js'

export interface CheckedOut {
  client: PoolClient
  /** `broken` closes the connection in place of reusing it. */
  release(broken?: boolean): void
}

/** `host:port/database`, with no password. */
export function addressOf(source: Pool | ClientBase): string {
  const { host, port, database } = 'totalCount' in source ? new pg.Client(source.options) : (source as Client)
  return `${host}:${port}/${database}`
}

/** Takes a connection whose loss fails its queries, and not the process. */
export async function checkOut(pool: Pool): Promise<CheckedOut> {
  const client = await pool.connect().catch((error) => {
    throw explainDatabaseError(error, addressOf(pool))
  })
  let failed = false
  const onError = (): void => {
    failed = true
  }
  client.on('error', onError)
  return {
    client,
    release(broken = false) {
      if (!failed && !broken) client.off('error', onError)
      client.release(failed || broken)
    },
  }
}
