import type { Command } from 'commander'
import { internalsOf } from '../../src/internals.js'
import { syncTopics, type TopicReport } from '../../src/topics/sync-topics.js'
import { withDeimos } from '../load-config.js'
import { print, printJson, table } from '../output.js'

export function register(program: Command): void {
  program
    .command('topics')
    .description('manage the topics that the config declares')
    .command('sync')
    .description('create the missing topics, and report how the others differ; never alters or deletes one')
    .option('--check', 'create nothing, and exit with 1 if a topic is missing or differs')
    .option('--json', 'print JSON')
    .action(async ({ check = false, json = false }: { check?: boolean; json?: boolean }, command: Command) => {
      const reports = await withDeimos(command, (deimos) => syncTopics(internalsOf(deimos).runtime, { dryRun: check }))
      if (json) printJson(reports)
      else if (reports.length === 0) print('No topics are declared. Add them under "topics" in the config.')
      else print(table(['TOPIC', 'STATE', 'DETAIL'], reports.flatMap(rowsOf)))
      if (reports.some(({ state }) => (check ? state !== 'in-step' : state === 'failed'))) process.exitCode = 1
    })
}

function rowsOf({ topic, state, drift, error = '' }: TopicReport): string[][] {
  const details = drift.map(
    ({ setting, declared, actual }) => `${setting} is ${actual ?? 'unknown to the broker'}, declared ${declared}`,
  )
  return (details.length > 0 ? details : [error]).map((detail) => [topic, state, detail])
}
