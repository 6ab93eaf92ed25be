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
export function checkOut(pool: Pool): Promise<CheckedOut> {
  return new Promise((resolve, reject) => {
    // A promise would come too late: the packet that opens a connection can also hold the error that ends it.
    pool.connect((error, client) => {
      if (client) resolve(guard(client))
      else reject(explainDatabaseError(error, addressOf(pool)))
    })
  })
}

function guard(client: PoolClient): CheckedOut {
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
