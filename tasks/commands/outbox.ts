import { isUtf8 } from 'node:buffer'
import type { Command } from 'commander'
import { DeimosError } from '../../src/errors.js'
import type { ParkedSelection } from '../../src/outbox/parked-rows.js'
import type { ParkedRow } from '../../src/outbox/sql/parked-rows.js'
import { withDeimos } from '../load-config.js'
import { print, printJson, table } from '../output.js'
import { wholeNumber } from '../run-workers.js'

export function register(program: Command): void {
  const outbox = program.command('outbox').description('handle the rows that the broker would not take')
  outbox
    .command('list')
    .description('list parked rows, oldest first')
    .option('--topic <topic>', 'only those of this topic')
    .option('--limit <count>', 'at most so many', wholeNumber, 100)
    .option('--json', 'print JSON')
    .action(async ({ json, ...filter }: { json?: boolean; topic?: string; limit: number }, command: Command) => {
      const rows = await withDeimos(command, (deimos) => deimos.parkedRows.list(filter))
      if (json) return printJson(rows.map(({ key, value: _, ...row }) => ({ ...row, key: keyText(key) })))
      print(rows.length > 0 ? tableOf(rows) : 'No rows are parked.')
    })
  selecting(outbox, 'retry', 'send parked rows again', 'Put back')
  selecting(outbox, 'discard', 'delete parked rows for good, and free the later rows of their keys', 'Discarded')
}

function selecting(outbox: Command, action: 'retry' | 'discard', description: string, done: string): void {
  outbox
    .command(`${action} [ids...]`)
    .description(description)
    .option('--topic <topic>', 'all of this topic')
    .option('--all', 'all of every topic')
    .action(async (ids: string[], options: { topic?: string; all?: true }, command: Command) => {
      if (ids.length === 0 && options.topic === undefined && !options.all) {
        throw new DeimosError('ARGUMENT_INVALID', `Say which rows to ${action}: their ids, --topic or --all.`)
      }
      const selection = { ...options, ids: ids.length > 0 ? ids : undefined } as ParkedSelection
      const count = await withDeimos(command, (deimos) => deimos.parkedRows[action](selection))
      print(`${done} ${count} ${count === 1 ? 'row' : 'rows'}.`)
    })
}

function tableOf(rows: ParkedRow[]): string {
  return table(
    ['ID', 'TOPIC', 'KEY', 'BYTES', 'HELD', 'PARKED AT', 'REASON'],
    rows.map(({ id, topic, key, bytes, held, parkedAt, error }) => {
      return [id, topic, keyText(key)?.slice(0, 40), bytes, held, parkedAt.toISOString(), error]
    }),
  )
}

function keyText(key: Buffer | null): string | null {
  if (key === null) return null
  return isUtf8(key) && !/\p{Control}/u.test(key.toString()) ? key.toString() : `0x${key.toString('hex')}`
}
