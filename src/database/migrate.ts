import { MIGRATIONS } from '../../migrations/index.js'
import { DeimosError } from '../errors.js'
import type { Database } from './database.js'
import type { Queryable } from './queryable.js'

const LEDGER = `CREATE TABLE IF NOT EXISTS deimos_migrations (
  name text PRIMARY KEY,
  applied_at timestamptz NOT NULL DEFAULT now()
);`

const step = ({ name, sql }: { name: string; sql: string }): string =>
  `-- ${name}\n${sql.trim()}\n\nINSERT INTO deimos_migrations (name) VALUES ('${name}') ON CONFLICT DO NOTHING;`

/** Every migration as one script, for a team's own migration tool. It can be run again. */
export function migrationSql(): string {
  return `${[LEDGER, ...MIGRATIONS.map(step)].join('\n\n')}\n`
}

/** Applies what is missing in one transaction, and gives its names. */
export function migrate(database: Database): Promise<string[]> {
  return database.transaction(async (transaction) => {
    await transaction.query(`SELECT pg_advisory_xact_lock(hashtext('deimos migrate'))`)
    const pending = await pendingMigrations(transaction)
    if (pending.length > 0) await transaction.query(LEDGER)
    for (const each of MIGRATIONS) if (pending.includes(each.name)) await transaction.query(step(each))
    return pending
  })
}

export async function pendingMigrations(database: Queryable): Promise<string[]> {
  // Reads the catalog itself: to_regclass may answer from a cache that predates the wait for the lock.
  const ledger = await database.query(
    `SELECT 1 FROM pg_tables WHERE tablename = 'deimos_migrations' AND schemaname = ANY (current_schemas(false))`,
  )
  const applied = ledger.length > 0 ? await database.query<{ name: string }>('SELECT name FROM deimos_migrations') : []
  return MIGRATIONS.map(({ name }) => name).filter((name) => !applied.some((row) => row.name === name))
}

export async function assertMigrated(database: Queryable): Promise<void> {
  const pending = await pendingMigrations(database)
  if (pending.length === 0) return
  const message = `Deimos's tables are missing or out of date (not applied: ${pending.join(', ')}). Run \`deimos migrate\`.`
  throw new DeimosError('MIGRATION_NEEDED', message)
}
