import type { Command } from 'commander'
import { withDeimos } from '../load-config.js'
import { printJson } from '../output.js'

export function register(program: Command): void {
  program
    .command('status')
    .description('show the backlog, the pollers and the lag')
    .option('--json', 'print JSON')
    .action(async (_, command: Command) => printJson(await withDeimos(command, (deimos) => deimos.status())))
}
