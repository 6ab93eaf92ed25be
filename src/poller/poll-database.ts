import { withDeadline } from '../async/deadline.js'
import { addressOf, checkOut } from '../database/connections.js'
import type { Database } from '../database/database.js'
import { explainDatabaseError, isDatabaseOutage } from '../database/database-errors.js'
import type { PollDatabase } from './relation.js'

/** A statement on a connection that has gone silent fails after the time, as an outage. */
export function pollDatabase(database: Database, timeoutMs: number): PollDatabase {
  return {
    query: database.withTimeout(timeoutMs).query,
    async read(text, values) {
      const { client, release } = await checkOut(await database.pool())
      try {
        const result = client.query({ text, values: [...values], rowMode: 'array' })
        const answer = await withDeadline(result, timeoutMs, () => queryTimedOut(timeoutMs))
        release()
        return answer
      } catch (error) {
        release(isDatabaseOutage(error))
        throw explainDatabaseError(error, addressOf(client))
      }
    },
  }
}

export function queryTimedOut(timeoutMs: number): Error {
  return new Error(`Query read timeout after ${timeoutMs} ms`)
}
