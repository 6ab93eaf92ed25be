import { existsSync, readdirSync, readFileSync } from 'node:fs'
import { join, posix } from 'node:path'
import { migrationSql } from '../src/database/migrate.js'
import { DeimosError, isDeimosError, messageOf } from '../src/errors.js'
import type { Pollers } from '../src/poller/pollers.js'
import type { Generated, GeneratedFile } from './files.js'
import type { Project } from './project.js'
import { backquote, quote, source } from './source-text.js'

export interface MigrationOptions {
  migrations?: string
  sql?: boolean
}

export interface Migration {
  /** In PascalCase. */
  name: string
  up: string
  /** The lines of the method's body. */
  down: string[]
}

/** Deimos's own tables and the given triggers, for a team that changes its database only through its own tool. */
export function deimosMigration(project: Project, triggerSql: string, options: MigrationOptions): Generated {
  const up = [migrationSql().trim(), triggerSql.trim()].filter(Boolean).join('\n\n')
  const down = ['// All stays, since the tables may hold messages that were not sent yet. `up` can run again.']
  const file = migrationFile(project, { name: 'Deimos', up, down }, options)
  return { files: [file], steps: [runStep(file, options)] }
}

/** A trigger is made for its table's columns, so this reads the database. */
export async function triggerSqlOf(pollers: Pollers): Promise<string> {
  const parts: string[] = []
  for (const name of pollers.names) {
    try {
      parts.push((await pollers.triggerSql(name)).up)
    } catch (cause) {
      // Its mode has no trigger.
      if (isDeimosError(cause, 'ARGUMENT_INVALID')) continue
      if (!isDeimosError(cause)) throw cause
      const fix = "A poller's trigger is made from its table: have that ready, or pass --no-triggers."
      throw new DeimosError(cause.code, `${messageOf(cause)} ${fix}`, { cause })
    }
  }
  return parts.join('\n')
}

export function runStep({ folder }: GeneratedFile, { sql }: MigrationOptions): string {
  return sql
    ? 'Run the SQL in one transaction, with your migration tool.'
    : `Run the migration. Your DataSource's "migrations" must take in ${folder}/.`
}

/** If the newest migration of this name has the same SQL, that file is given back, so a second run adds none. */
export function migrationFile(project: Project, migration: Migration, options: MigrationOptions): GeneratedFile {
  const folder = options.migrations ?? migrationsFolder(project)
  const suffix = `-${migration.name}.${options.sql ? 'sql' : project.extension}`
  const body = options.sql ? migration.up : backquote(`\n${migration.up}\n`)
  const names = existsSync(folder)
    ? readdirSync(folder)
        .filter((name) => /^\d{13}-/.test(name))
        .sort()
    : []
  const newest = names.findLast((name) => name.slice(13) === suffix)
  const content = newest === undefined ? '' : readFileSync(join(folder, newest), 'utf8')
  const plain = content.replaceAll('\r\n', '\n')
  if (newest && (options.sql ? plain.trim() === body : plain.includes(body))) return { folder, name: newest, content }
  // TypeORM runs migrations in the order of these numbers.
  const time = Math.max(Date.now(), Number(names.at(-1)?.slice(0, 13) ?? 0) + 1)
  const text = options.sql ? `${body}\n` : classSource(project, `${migration.name}${time}`, body, migration.down)
  return { folder, name: time + suffix, content: text }
}

function migrationsFolder(project: Project): string {
  const usual = ['migrations', 'migration', 'database/migrations', 'db/migrations']
  const candidates = [project.root, '.'].flatMap((root) => usual.map((each) => posix.join(root, each)))
  return candidates.find(existsSync) ?? posix.join(project.root, 'migrations')
}

function classSource({ isTypeScript }: Project, name: string, sqlLiteral: string, down: string[]): string {
  const method = (verb: string, takesRunner: boolean): string => {
    const parameter = takesRunner ? `queryRunner${isTypeScript ? ': QueryRunner' : ''}` : ''
    return `  async ${verb}(${parameter})${isTypeScript ? ': Promise<void>' : ''} {`
  }
  return source(
    isTypeScript && ["import type { MigrationInterface, QueryRunner } from 'typeorm'", ''],
    `export class ${name}${isTypeScript ? ' implements MigrationInterface' : ''} {`,
    `  name = ${quote(name)}`,
    '',
    method('up', true),
    `    await queryRunner.query(${sqlLiteral})`,
    '  }',
    '',
    method(
      'down',
      down.some((line) => !line.startsWith('//')),
    ),
    down.map((line) => `    ${line}`),
    '  }',
    '}',
  )
}
