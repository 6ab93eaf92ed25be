import type { Command } from 'commander'
import { DeimosError } from '../../src/errors.js'
import { internalsOf } from '../../src/internals.js'
import type { Pollers } from '../../src/poller/pollers.js'
import { withDeimos } from '../load-config.js'
import { print, printJson, table } from '../output.js'
import { wholeNumber } from '../run-workers.js'

export function register(program: Command): void {
  const pollers = program.command('pollers').description('look after the pollers and their parked rows')
  pollers
    .command('list', { isDefault: true })
    .description('show each poller with its holder, delay and last error')
    .option('--json', 'print JSON')
    .action(list)
  pollers
    .command('parked <name>')
    .description('list the rows that a poller could not publish')
    .option('--after <id>', 'go on after this id')
    .option('--limit <count>', 'show at most this many', wholeNumber, 100)
    .option('--json', 'print JSON')
    .action(parked)
  for (const [action, description, done] of [
    ['retry', 'have the next poll read parked rows again', 'Rows to retry'],
    ['discard', 'give up on parked rows', 'Rows discarded'],
  ] as const) {
    pollers
      .command(`${action} <name> [id...]`)
      .description(description)
      .option('--all', 'all its parked rows')
      .action(async (name: string, ids: string[], { all = false }: { all?: boolean }, command: Command) => {
        if (all === ids.length > 0) throw new DeimosError('ARGUMENT_INVALID', 'Give either ids or --all.')
        const count = await withPollers(command, (each) => each.get(name)[action](all ? { all } : { ids }))
        if (count === 0 && !all) {
          throw new DeimosError('NOT_FOUND', 'No parked row has such an id. `deimos pollers parked` lists them.')
        }
        print(`${done}: ${count}.`)
      })
  }
  pollers
    .command('rewind <name>')
    .description('publish all its rows again')
    .action(async (name: string, _, command: Command) => {
      await withPollers(command, (each) => each.get(name).rewind())
      print('The cursor is at the beginning.')
    })
  pollers
    .command('trigger <name>')
    .description("print the SQL that installs a changes poller's trigger")
    .action(async (name: string, _, command: Command) =>
      print((await withPollers(command, (each) => each.triggerSql(name))).up),
    )
  pollers
    .command('forget <name>')
    .description('drop the trigger, cursor and records of a poller that is no longer declared')
    .action(async (name: string, _, command: Command) => {
      await withPollers(command, (each) => each.forget(name))
      print('Removed.')
    })
}

function withPollers<T>(command: Command, work: (pollers: Pollers) => Promise<T>): Promise<T> {
  return withDeimos(command, (deimos) => work(internalsOf(deimos).pollers))
}

async function list({ json }: { json?: boolean }, command: Command): Promise<void> {
  const all = await withPollers(command, (pollers) => pollers.status())
  if (json) return printJson(all)
  if (all.length === 0) return print('No poller is declared.')
  const head = ['NAME', 'MODE', 'HOLDER', 'DELAY MS', 'PENDING', 'PARKED', 'LAST ERROR']
  const rows = all.map((it) => [it.name, it.mode, it.holder, it.delayMs, it.pending, it.parked, it.lastError])
  print(table(head, rows))
}

async function parked(
  name: string,
  { json, ...page }: { json?: boolean; after?: string; limit: number },
  command: Command,
): Promise<void> {
  const all = await withPollers(command, (pollers) => pollers.get(name).parked(page))
  if (json) return printJson(all)
  if (all.length === 0) return print('No row is parked.')
  const rows = all.map((it) => [it.id, it.row, it.parkedAt.toISOString(), it.retrying ? 'yes' : 'no', it.error])
  print(table(['ID', 'ROW', 'PARKED AT', 'RETRYING', 'ERROR'], rows))
}
