import pg from 'pg'
import { sqlStateOf } from '../../database/database-errors.js'
import type { Queryable } from '../../database/queryable.js'
import { DeimosError } from '../../errors.js'

/** SQL that turns wall clocks into instants, or the reverse. With no zone, it is the session's. */
export function shiftSql(
  time: string,
  to: 'timestamp' | 'timestamptz',
  isArray: boolean,
  timeZone: string | undefined,
): string {
  if (timeZone === undefined) return `(${time})::${to}${isArray ? '[]' : ''}`
  const at = `AT TIME ZONE ${pg.escapeLiteral(timeZone)}`
  if (!isArray) return `(${time} ${at})`
  // `unnest` flattens, so the items go back into the array's own text, in which just the finite ones are quoted.
  const items = `SELECT to_json(item ${at}) #>> '{}' FROM unnest(${time}) AS item WHERE isfinite(item)`
  return `format(regexp_replace((${time})::text, '"[^"]*"', '"%s"', 'g'), VARIADIC ARRAY(${items}))::${to}[]`
}

/** Whether a field of this type holds a reading of the clock or the calendar, and no instant. */
export function isWallClock(type: string | undefined): boolean {
  return type === 'date' || type?.startsWith('local-timestamp') === true
}

export async function checkTimeZone(database: Queryable, timeZone: string | undefined): Promise<void> {
  if (timeZone === undefined) return
  await database.query('SELECT now() AT TIME ZONE $1', [timeZone]).catch((cause) => {
    if (!sqlStateOf(cause).startsWith('22')) throw cause
    const message = `PostgreSQL knows no "timeZone" called "${timeZone}". Give a name such as "UTC" or "Europe/Oslo".`
    throw new DeimosError('CONFIG_INVALID', message, { cause })
  })
}
