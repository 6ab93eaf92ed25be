import type { Command } from 'commander'
import { withDeimos } from '../load-config.js'
import { print } from '../output.js'

export function register(program: Command): void {
  program
    .command('config')
    .description('print the config with its defaults, and its secrets hidden')
    .action(async (_, command: Command) => {
      print(JSON.stringify(await withDeimos(command, async (deimos) => deimos.config), null, 2))
    })
}
