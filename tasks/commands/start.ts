import type { Command } from 'commander'
import { runsWorkers } from '../run-workers.js'

export function register(program: Command): void {
  runsWorkers(program.command('start').description('run the relay, the pollers and the consumers'))
}
