import type { Command } from 'commander'
import { runsWorkers } from '../run-workers.js'

export function register(program: Command): void {
  runsWorkers(program.command('consume').description('run the consumers'), ['consumers'])
}
