import { setFlagsFromString } from 'node:v8'
import type { Command } from 'commander'
import { runsWorkers } from '../run-workers.js'

export function register(program: Command): void {
  const command = program.command('db-producer').description('relay the outbox to Kafka')
  // A relay holds little and discards much. On a large machine V8 would let garbage grow to four times the live heap.
  command.hook('preAction', () => setFlagsFromString('--heap-growing-percent=50'))
  runsWorkers(command, ['db-producer'])
}
