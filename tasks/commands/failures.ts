import type { Command } from 'commander'
import type { FailureSelection, StoredFailure } from '../../src/checkpoints/checkpoint-store.js'
import { DeimosError } from '../../src/errors.js'
import { withDeimos } from '../load-config.js'
import { print, printJson, table } from '../output.js'
import { wholeNumber } from '../run-workers.js'

export function register(program: Command): void {
  const failures = program.command('failures').description('handle the messages that checkpoint.storeFailures kept')
  failures
    .command('list')
    .description('list stored failures, oldest first')
    .option('--consumer <name>', 'only those of this consumer')
    .option('--limit <count>', 'at most so many', wholeNumber, 100)
    .option('--json', 'print JSON, with the payloads and stack traces')
    .action(async ({ json, ...filter }: { json?: boolean; consumer?: string; limit: number }, command: Command) => {
      const rows = await withDeimos(command, (deimos) => deimos.checkpoints.failures.list(filter))
      if (json) return printJson(rows)
      print(rows.length > 0 ? tableOf(rows) : 'No failures are stored.')
    })
  selecting(failures, 'retry', 'run them through their consumers here', async (selection, command) => {
    const { handled, failed } = await withDeimos(command, (deimos) => deimos.checkpoints.failures.retry(selection))
    print(`Handled ${handled}; ${failed.length} failed again.`)
    if (failed.length === 0) return
    const rows = failed.map(({ id, error }) => [id, error.slice(0, 200)])
    print(table(['ID', 'ERROR'], rows))
    process.exitCode = 1
  })
  selecting(failures, 'discard', 'delete them for good', async (selection, command) => {
    const count = await withDeimos(command, (deimos) => deimos.checkpoints.failures.discard(selection))
    print(`Discarded ${count} ${count === 1 ? 'failure' : 'failures'}.`)
  })
}

function selecting(
  failures: Command,
  name: string,
  description: string,
  action: (selection: FailureSelection, command: Command) => Promise<void>,
): void {
  failures
    .command(`${name} [ids...]`)
    .description(description)
    .option('--consumer <name>', 'all of this consumer')
    .option('--all', 'all of every consumer')
    .action((ids: string[], options: { consumer?: string; all?: true }, command: Command) => {
      if (ids.length === 0 && options.consumer === undefined && !options.all) {
        throw new DeimosError('ARGUMENT_INVALID', `Say which failures to ${name}: their ids, --consumer or --all.`)
      }
      return action({ ...options, ids: ids.length > 0 ? ids : undefined } as FailureSelection, command)
    })
}

function tableOf(rows: StoredFailure[]): string {
  return table(
    ['ID', 'CONSUMER', 'TOPIC', 'PARTITION', 'OFFSET', 'ATTEMPTS', 'FAILED AT', 'ERROR'],
    rows.map(({ id, consumer, topic, partition, offset, attempts, failedAt, error }) => {
      return [id, consumer, topic, partition, offset, attempts, failedAt.toISOString(), error.slice(0, 200)]
    }),
  )
}
