import { sqlStateOf } from '../database/database-errors.js'
import { isDeimosError, messageOf } from '../errors.js'
import { invalidPoller, type PollSettings } from './poll-options.js'
import { type PollDatabase, Relation, type RelationSpec } from './relation.js'
import { describeColumns, isTable, primaryKeyOf, resolveTimeZone } from './sql/catalog.js'
import { identifier } from './sql/quote.js'

/** Bad data, a wrong count of values, an unknown schema, and bad syntax or names. */
const USERS_SQL = /^(22...|08P01|3F000|42...)$/

/** Checks a poller's table or query against the database. */
export async function openRelation(
  database: PollDatabase,
  spec: RelationSpec,
  settings: PollSettings,
): Promise<Relation> {
  try {
    return await open(database, spec, settings)
  } catch (error) {
    if (isDeimosError(error, 'CONFIG_INVALID', 'DATABASE_DENIED') || !USERS_SQL.test(sqlStateOf(error))) throw error
    const reason = messageOf(isDeimosError(error) ? error.cause : error)
    throw invalidPoller(settings.name, `PostgreSQL cannot read its rows (${reason}). Check its options`, error)
  }
}

async function open(database: PollDatabase, spec: RelationSpec, settings: PollSettings): Promise<Relation> {
  const { name: poller, mode } = settings
  const table = spec.table?.map(identifier).join('.')
  // The line breaks end a comment on the user's last line.
  const from = spec.query ? `(${spec.query.replace(/;\s*$/, '')}\n) AS source` : table
  const rows = `(SELECT * FROM ${from}${spec.where ? ` WHERE (${spec.where}\n)` : ''})`
  const columns = await describeColumns(database, rows, spec.values)
  const twice = columns.find((column) => columns.find(({ name }) => name === column.name) !== column)
  if (twice) throw invalidPoller(poller, `its query gives "${twice.name}" twice. Rename one with AS`)
  if (mode !== 'time' && !(table && (await isTable(database, table)))) {
    throw invalidPoller(poller, `the ${mode} mode needs a table. Name it in "table", and put a view in "query"`)
  }
  const primaryKey = table && !spec.idColumns ? await primaryKeyOf(database, table) : []
  const idColumns = spec.idColumns ?? (primaryKey.length > 0 ? primaryKey : ['id'])
  const timeZone = await resolveTimeZone(database, settings.timeZone)
  const relation = new Relation({ poller, database, table, rows, values: spec.values, columns, idColumns, timeZone })
  for (const name of idColumns) relation.column(name)
  return relation
}
