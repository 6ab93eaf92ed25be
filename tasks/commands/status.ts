import { type Command, Option } from 'commander'
import { sleep } from '../../src/async/sleep.js'
import { internalsOf } from '../../src/internals.js'
import { withDeimos } from '../load-config.js'
import { print, printable, printJson } from '../output.js'
import { wholeNumber } from '../run-workers.js'
import { breaches, type Limits } from '../status/limits.js'
import { renderStatus } from '../status/render.js'
import { takeSnapshot } from '../status/snapshot.js'

interface StatusOptions extends Limits {
  json?: boolean
  watch?: boolean
  everyMs: number
  check?: boolean
}

const CLEAR_SCREEN = '\x1b[H\x1b[2J'
/** Commander and failures use 1. */
const PAST_LIMIT = 2

export function register(program: Command): void {
  const limit = (flags: string, description: string): Option =>
    new Option(flags, description).argParser(wholeNumber).implies({ check: true })
  program
    .command('status')
    .description('show the backlog, parked rows, the pollers and the lag')
    .option('--json', 'print JSON')
    .option('--watch', 'refresh until interrupted')
    .option('--every-ms <ms>', 'the pause between refreshes', wholeNumber, 2000)
    .addOption(new Option('--check', `exit with ${PAST_LIMIT} past a limit`).conflicts('watch'))
    .addOption(limit('--max-age-ms <ms>', "limit of a topic's oldest row").default(60_000))
    .addOption(limit('--max-pending <rows>', "limit of a topic's backlog"))
    .addOption(limit('--max-parked <rows>', 'limit of the parked rows of a topic or poller').default(0))
    .addOption(limit('--max-delay-ms <ms>', "limit of a poller's delay"))
    .addOption(limit('--max-lag <offsets>', "limit of a partition's lag"))
    .addOption(limit('--max-dead-letters <count>', "limit of a partition's open dead letters"))
    .action((options: StatusOptions, command: Command) =>
      withDeimos(command, async (deimos) => {
        while (options.watch) {
          await refresh(deimos, options)
          await sleep(Math.min(Math.max(options.everyMs, 100), 2 ** 31 - 1))
        }
        await showOnce(deimos, options)
      }),
    )
}

async function refresh(deimos: object, { json }: StatusOptions): Promise<void> {
  const snapshot = await takeSnapshot(internalsOf(deimos))
  if (json) return printJson(snapshot)
  print(`${process.stdout.isTTY ? CLEAR_SCREEN : ''}${new Date().toISOString()}\n\n${renderStatus(snapshot)}\n`)
}

async function showOnce(deimos: object, options: StatusOptions): Promise<void> {
  const snapshot = await takeSnapshot(internalsOf(deimos))
  const past = options.check ? breaches(snapshot, options) : undefined
  if (options.json) printJson({ ...snapshot, breaches: past })
  else print(renderStatus(snapshot, past))
  for (const { source, message, code } of snapshot.errors) {
    process.stderr.write(`deimos: cannot read ${source}: ${printable(message)}${code ? ` [${code}]` : ''}\n`)
  }
  if (snapshot.errors.length > 0) process.exitCode = 1
  else if (past?.length) process.exitCode = PAST_LIMIT
}
