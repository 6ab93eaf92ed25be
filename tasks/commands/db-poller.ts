import type { Command } from 'commander'
import { runsWorkers } from '../run-workers.js'

export function register(program: Command): void {
  runsWorkers(program.command('db-poller').description('run the pollers'), ['db-poller'])
}
