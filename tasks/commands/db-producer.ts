import type { Command } from 'commander'
import { runsWorkers } from '../run-workers.js'

export function register(program: Command): void {
  runsWorkers(program.command('db-producer').description('relay the outbox to Kafka'), ['db-producer'])
}
