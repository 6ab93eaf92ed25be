import type { Command } from 'commander'
import type { CheckpointRecord } from '../../src/checkpoints/checkpoint-store.js'
import { withDeimos } from '../load-config.js'
import { print, printJson, table } from '../output.js'
import { wholeNumber } from '../run-workers.js'

interface ListOptions {
  consumer?: string
  entityId?: string
  eventType?: string
  limit: number
  json?: boolean
}

export function register(program: Command): void {
  const checkpoints = program.command('checkpoints').description('handle the records of consumers with checkpoints')
  checkpoints
    .command('list')
    .description("list the newest records, or an entity's events in order")
    .option('--consumer <name>', 'only those of this consumer')
    .option('--entity-id <id>', 'only those of this entity')
    .option('--event-type <type>', 'only those of this type')
    .option('--limit <count>', 'at most so many', wholeNumber, 100)
    .option('--json', 'print JSON, with the payloads')
    .action(async ({ json, ...filter }: ListOptions, command: Command) => {
      const records = await withDeimos(command, (deimos) => deimos.checkpoints.list(filter))
      if (json) return printJson(records)
      print(records.length > 0 ? tableOf(records) : 'There are no such records.')
    })
  checkpoints
    .command('reprocess <entity-id>')
    .description("run an entity's events through their consumers again, in order")
    .option('--consumer <name>', 'only those of this consumer')
    .action(async (entityId: string, options: { consumer?: string }, command: Command) => {
      const count = await withDeimos(command, (deimos) => deimos.checkpoints.reprocess({ ...options, entityId }))
      print(`Reprocessed ${count} ${count === 1 ? 'event' : 'events'}.`)
    })
  checkpoints
    .command('expire')
    .description('delete the records that have expired')
    .action(async (_, command: Command) => {
      const count = await withDeimos(command, (deimos) => deimos.checkpoints.expire())
      print(`Deleted ${count} ${count === 1 ? 'record' : 'records'}.`)
    })
}

function tableOf(records: CheckpointRecord[]): string {
  return table(
    ['CONSUMER', 'TOPIC', 'PARTITION', 'OFFSET', 'ENTITY', 'TYPE', 'VERSION', 'EVENT TIME'],
    records.map(({ consumer, topic, partition, offset, entityId, eventType, eventVersion, eventTime }) => {
      return [consumer, topic, partition, offset, entityId, eventType, eventVersion, eventTime.toJSON()]
    }),
  )
}
