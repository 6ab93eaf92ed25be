import { setTimeout as sleep } from 'node:timers/promises'
import type { Role } from './app/protocol.js'
import type { AppProcess } from './app-process.js'
import { audit, type Comparison, query, type Subject } from './checker/audit.js'

const CATCH_UP_MS = 90_000

/** Leaves the backlog to the survivors alone, so that one which is stuck shows as lost messages. Then audits. */
export async function drain(processes: AppProcess[], subject: Subject): Promise<Comparison[]> {
  const stop = async (role: Role): Promise<void> => {
    const survivor = processes.find((each) => each.survivor && each.role === role)
    if (survivor && !(await survivor.end('SIGTERM'))) survivor.problems.push(`${survivor.name} did not stop cleanly`)
  }
  const nothingLost = async (): Promise<boolean> =>
    (await audit(subject)).every(({ findings }) => findings.every(({ kind }) => kind !== 'lost'))
  const outboxEmpty = async (): Promise<boolean> =>
    (await query(subject.databaseUrl, 'SELECT FROM kafka_messages LIMIT 1')).length === 0

  await Promise.all(processes.filter(({ survivor }) => !survivor).map((each) => each.end('SIGKILL')))
  await stop('writer')
  await eventually(nothingLost)
  await stop('poller')
  await eventually(outboxEmpty)
  await stop('relay')
  await eventually(nothingLost)
  await stop('consumer')
  // Servers that have just come back may fail a read.
  let comparisons: Comparison[] | undefined
  await eventually(async () => {
    comparisons = await audit(subject)
    return true
  })
  return comparisons ?? audit(subject)
}

/** Gives up quietly: the last audit says what is missing. */
async function eventually(holds: () => Promise<boolean>): Promise<void> {
  const end = performance.now() + CATCH_UP_MS
  while (!(await holds().catch(() => false)) && performance.now() < end) await sleep(2000)
}
