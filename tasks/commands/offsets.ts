import { type Command, InvalidArgumentError } from 'commander'
import { suggest } from '../../src/config/parse-options.js'
import type { SeekPosition } from '../../src/consumers/consumer.js'
import type { Consumers } from '../../src/consumers/consumers.js'
import { resetOffsets } from '../../src/consumers/reset-offsets.js'
import { DeimosError } from '../../src/errors.js'
import { internalsOf } from '../../src/internals.js'
import { withDeimos } from '../load-config.js'
import { print, printJson, table } from '../output.js'
import { wholeNumber } from '../run-workers.js'

interface ResetFlags {
  group: string
  to: SeekPosition
  topic?: string[]
  partition?: number
  dryRun?: boolean
  json?: boolean
}

export function register(program: Command): void {
  const group = program.command('offsets').description("show or move a consumer group's offsets")
  group
    .command('show', { isDefault: true })
    .description('show the committed offset, the end and the lag of each partition')
    .option('--group <id>', 'only this group, which need not be declared')
    .option('--json', 'print JSON')
    .action(async (flags: { group?: string; json?: boolean }, command: Command) => {
      const rows = await withDeimos(command, (deimos) => internalsOf(deimos).consumers.lag(flags.group))
      if (flags.json) return printJson(rows)
      const cells = rows.map((row) => [row.groupId, row.topic, row.partition, row.offset, row.endOffset, row.lag])
      print(rows.length > 0 ? table(['GROUP', 'TOPIC', 'PARTITION', 'OFFSET', 'END', 'LAG'], cells) : 'No offsets.')
    })
  group
    .command('reset')
    .description('move the offsets of a group that has no running member')
    .requiredOption('--group <id>', 'the group')
    .requiredOption('--to <position>', 'beginning, end, an offset, or a time such as 2030-01-31T12:00:00Z', position)
    .option('--topic <name...>', 'only these topics (default: all that the group reads)')
    .option('--partition <n>', 'only this partition', wholeNumber)
    .option('--dry-run', 'print what would change')
    .option('--json', 'print JSON')
    .action((flags: ResetFlags, command: Command) =>
      withDeimos(command, (deimos) => reset(internalsOf(deimos).consumers, flags)),
    )
}

async function reset(consumers: Consumers, flags: ResetFlags): Promise<void> {
  const { group: groupId, to, partition, dryRun = false } = flags
  const topics = [...new Set(flags.topic ?? (await consumers.lag(groupId)).map(({ topic }) => topic))]
  const known = [...new Set(consumers.all.map((each) => each.groupId))]
  if (topics.length === 0 && !known.includes(groupId)) {
    const message = `No consumer is in group "${groupId}" (${suggest(groupId, known)}), and it has no offsets. Name a --topic.`
    throw new DeimosError('NOT_FOUND', message)
  }
  const moves = await resetOffsets(consumers.runtime.kafka.admin, { groupId, topics, partition, to, dryRun })
  if (flags.json) return printJson(moves)
  const rows = moves.map((move) => [move.topic, move.partition, move.from, move.offset])
  print(table(['TOPIC', 'PARTITION', 'FROM', 'TO'], rows))
  if (dryRun) print('Dry run: nothing was changed.')
}

function position(text: string): SeekPosition {
  if (text === 'beginning' || text === 'end') return text
  if (/^\d+$/.test(text)) return wholeNumber(text)
  // A time with no zone would mean another moment on each machine, and Date takes 30 February for a day in March.
  const day = /^(\d{4}-\d\d-\d\d)(T[\d:.]+(Z|[+-]\d\d:\d\d))?$/.exec(text)?.[1]
  if (day && new Date(text).getTime() >= 0 && new Date(day).toISOString().startsWith(day)) return new Date(text)
  throw new InvalidArgumentError('Expected beginning, end, an offset, or a time with its zone: 2030-01-31T12:00:00Z.')
}
