import type { Command } from 'commander'
import type { DeadLetter } from '../../src/consumers/dead-letters/dead-letters.js'
import { DeimosError } from '../../src/errors.js'
import { internalsOf } from '../../src/internals.js'
import { withDeimos } from '../load-config.js'
import { messageJson, timeText } from '../message-output.js'
import { print, table } from '../output.js'
import { wholeNumber } from '../run-workers.js'

const ACTIONS = {
  replay: { description: 'send dead letters back to the consumer that failed', done: 'Sent back' },
  discard: { description: 'stop counting dead letters as waiting', done: 'Discarded' },
}

export function register(program: Command): void {
  const group = program
    .command('dead-letters')
    .description('list, replay or discard messages that consumers gave up on')
  group
    .command('list', { isDefault: true })
    .description('list the dead letters that wait')
    .option('--consumer <name>', 'only those of this consumer or group')
    .option('--all', 'also those that were replayed or discarded')
    .option('--limit <n>', 'at most this many', wholeNumber, 100)
    .option('--json', 'print JSON, with the payloads')
    .action(async ({ json, ...options }: { json?: boolean; limit: number }, command: Command) => {
      const letters = await withDeimos(command, (deimos) => internalsOf(deimos).consumers.deadLetters.list(options))
      print(json ? messageJson(letters) : describe(letters))
      if (letters.length === options.limit) process.stderr.write('There may be more: raise --limit.\n')
    })
  for (const action of ['replay', 'discard'] as const) {
    group
      .command(`${action} [ids...]`)
      .description(ACTIONS[action].description)
      .option('--all', 'all that wait')
      .option('--consumer <name>', 'only those of this consumer or group')
      .action(async (ids: string[], { all, ...filter }: { all?: boolean; consumer?: string }, command: Command) => {
        if (Boolean(all) === ids.length > 0) {
          throw new DeimosError('ARGUMENT_INVALID', 'Give either ids from `deimos dead-letters list`, or --all.')
        }
        const which = all ? { all, ...filter } : { ids, ...filter }
        const count = await withDeimos(command, (deimos) => internalsOf(deimos).consumers.deadLetters[action](which))
        print(`${ACTIONS[action].done} ${count} dead ${count === 1 ? 'letter' : 'letters'}.`)
      })
  }
}

function describe(letters: DeadLetter[]): string {
  if (letters.length === 0) return 'No dead letters.'
  const rows = letters.map(({ id, state, groupId, topic, partition, offset, key, failedAt, error }) => [
    id,
    state,
    groupId,
    `${topic}/${partition}/${offset}`,
    messageJson(key).slice(0, 40),
    timeText(failedAt.getTime()),
    error.slice(0, 120),
  ])
  return table(['ID', 'STATE', 'GROUP', 'FROM', 'KEY', 'FAILED AT', 'ERROR'], rows)
}
