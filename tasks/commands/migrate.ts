import type { Command } from 'commander'
import { migrationSql } from '../../src/database/migrate.js'
import { withDeimos } from '../load-config.js'
import { print } from '../output.js'

export function register(program: Command): void {
  program
    .command('migrate')
    .description("create or upgrade Deimos's tables")
    .option('--print', 'print the SQL, and run nothing')
    .action(async (options: { print?: boolean }, command: Command) => {
      if (options.print) return print(migrationSql())
      const applied = await withDeimos(command, (deimos) => deimos.migrate())
      print(applied.length > 0 ? `Applied ${applied.join(', ')}.` : 'The tables are up to date.')
    })
}
