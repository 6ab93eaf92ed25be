import { pendingMigrations } from '../../src/database/migrate.js'
import type { Queryable } from '../../src/database/queryable.js'
import type { Features } from '../../src/features.js'
import { attempt, type Finding, failed, type Outcome, ok, orOk, passed, skipped, warning } from './finding.js'
import { type Duty, missingGrants } from './grants.js'
import { usesOutbox } from './uses-outbox.js'

const MIGRATE = 'Run `deimos migrate` as a role that may create tables.'

export async function checkDatabase(features: Features): Promise<Finding[]> {
  const { runtime, producers } = features
  if (!runtime.hasDatabase) {
    if (producers.all.every(({ backend }) => backend !== 'outbox')) {
      return [skipped('database', 'None is configured.')]
    }
    return [{ check: 'database', ...failed('The outbox needs one.', 'Set the "database" option.') }]
  }
  const { database } = runtime
  const reach = 'Start PostgreSQL, or correct the address, name and password in "database".'
  const findings = await attempt('database', reach, () => describeServer(database))
  if (!passed(findings)) return [...findings, skipped('migrations', 'They need the database.')]

  findings.push(
    ...(await attempt('migrations', 'Grant the role SELECT on deimos_migrations.', () => migrated(database))),
  )
  if (!passed(findings)) return findings

  return [...findings, ...(await attempt('grants', MIGRATE, () => checkGrants(features)))]
}

async function checkGrants(features: Features): Promise<Outcome[]> {
  const { runtime, producers, pollers, consumers } = features
  const check = async (duty: Duty, outcome: typeof failed): Promise<Outcome[]> => {
    const missing = await missingGrants(runtime.database, duty)
    if (missing.length === 0) return []
    const detail = `For ${duty}, the role lacks rights on ${missing.map(({ object }) => object).join(', ')}.`
    return [outcome(detail, missing.map(({ statement }) => statement).join(' '))]
  }
  const publishes = producers.all.some(({ backend }) => backend === 'outbox')
  const problems = [
    ...(publishes ? await check('publishing', failed) : []),
    // An app may leave the relay to another role.
    ...(usesOutbox(features) ? await check('relaying', publishes ? warning : failed) : []),
    ...(pollers.names.length > 0 ? await check('polling', failed) : []),
    ...(consumers.all.some(({ settings }) => settings.checkpoint) ? await check('checkpointing', failed) : []),
  ]
  return orOk(problems, "The role may use Deimos's tables.")
}

async function describeServer(database: Queryable): Promise<Outcome> {
  const [server] = await database.query<{ version: string; name: string; role: string; readOnly: boolean }>(
    `SELECT current_setting('server_version') AS version, current_database() AS name, current_user AS role,
       current_setting('transaction_read_only')::boolean AS "readOnly"`,
  )
  const detail = `PostgreSQL ${server?.version}, database ${server?.name}, role ${server?.role}`
  if (!server?.readOnly) return ok(`${detail}.`)
  return failed(`${detail} is read-only.`, 'Point "database" at the primary, with default_transaction_read_only off.')
}

async function migrated(database: Queryable): Promise<Outcome> {
  const pending = await pendingMigrations(database)
  return pending.length > 0 ? failed(`Not applied: ${pending.join(', ')}.`, MIGRATE) : ok('All are applied.')
}
