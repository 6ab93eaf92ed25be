import type { Command } from 'commander'
import { suggest } from '../../src/config/parse-options.js'
import { DeimosError } from '../../src/errors.js'
import { internalsOf } from '../../src/internals.js'
import type { BackfillProgress } from '../../src/producers/backfill.js'
import { withDeimos } from '../load-config.js'
import { print, printable } from '../output.js'

const BAR_WIDTH = 30

interface Flags {
  batchRows?: number
  pauseMs?: number
  restart?: boolean
}

export function register(program: Command): void {
  program
    .command('backfill')
    .description("publish an entity producer's whole table, beside live writes")
    .argument('<name>', "the producer's name, which is its topic by default")
    .option('--batch-rows <rows>', 'rows for each transaction (default: 1000)', Number)
    .option('--pause-ms <ms>', 'rest after each batch (default: 0)', Number)
    .option('--restart', 'forget an unfinished run, and begin again')
    .action((name: string, flags: Flags, command: Command) =>
      withDeimos(command, async (deimos) => {
        const { backfills } = internalsOf(deimos)
        const run = backfills.get(name)
        if (!run) {
          const hint = suggest(name, [...backfills.keys()])
          throw new DeimosError('NOT_FOUND', `The config has no entity producer "${printable(name)}" (${hint}).`)
        }
        const stop = new AbortController()
        // A second signal ends the process at once, which loses nothing either.
        for (const signal of ['SIGINT', 'SIGTERM']) process.once(signal, () => stop.abort())
        const bar = progressBar()
        const end = await run({ ...flags, signal: stop.signal, onProgress: bar.draw }).finally(bar.close)
        const summary = `Published ${end.published} rows of "${printable(name)}".`
        print(end.finished ? `${summary} The backfill is complete.` : `${summary} Run it again to resume.`)
        if (!end.finished) process.exitCode = 1
      }),
    )
}

/** Redrawn on a terminal; in a log, a line for each tenth. */
function progressBar(): { draw(progress: BackfillProgress): void; close(): void } {
  const { stderr } = process
  let lastTenth = -1
  return {
    draw({ done, total, finished }) {
      const share = finished ? 1 : done / Math.max(total, 1)
      const bar = '#'.repeat(Math.floor(share * BAR_WIDTH)).padEnd(BAR_WIDTH, '-')
      const line = `[${bar}] ${String(Math.floor(share * 100)).padStart(3)}%  ${done}/${total} rows`
      const tenth = Math.floor(share * 10)
      if (stderr.isTTY) stderr.write(`\r${line}\x1b[K`)
      else if (tenth !== lastTenth) stderr.write(`${line}\n`)
      lastTenth = tenth
    },
    close() {
      if (stderr.isTTY && lastTenth >= 0) stderr.write('\n')
    },
  }
}
