import { appendFileSync } from 'node:fs'
import { loadavg } from 'node:os'
import { join } from 'node:path'
import type { Supervisor } from '../services/supervisor.js'
import { type Orders, ROLES, type Role } from './app/protocol.js'
import { AppProcess } from './app-process.js'
import { query } from './checker/audit.js'
import { withAdmin } from './checker/read-topics.js'
import { compileApp } from './compile-app.js'
import { drain } from './drain.js'
import { faultLanes } from './faults/faults.js'
import { runSchedule } from './faults/schedule.js'
import type { Servers } from './servers.js'
import { type Delivery, STREAMS, tablesFor } from './streams.js'
import type { Outcome } from './verdict.js'

/** One process for each entry. The first of a role is its survivor. */
const CLIENTS: Record<Role, Orders['client'][]> = {
  writer: ['kafkajs', 'kafkajs'],
  relay: ['kafkajs', 'kafkajs', 'platformatic'],
  poller: ['kafkajs', 'platformatic'],
  consumer: ['kafkajs', 'kafkajs'],
}

export interface Run {
  seed: string
  seconds: number
  delivery: Delivery
  logFolder: string
}

export async function soak(supervisor: Supervisor, servers: Servers, run: Run): Promise<Outcome> {
  const { seed, delivery, logFolder } = run
  await prepare(servers)
  const main = compileApp(join(logFolder, 'code'))
  const processes = ROLES.flatMap((role) =>
    CLIENTS[role].map((client, index) => {
      const migrate = role === ROLES[0] && index === 0
      return new AppProcess(
        supervisor,
        main,
        { role, client, seed, delivery, migrate, ...servers.proxied },
        index,
        logFolder,
      )
    }),
  )
  const faults: string[] = []
  const loads: number[] = []
  try {
    // The first one migrates.
    await processes[0]?.start()
    await Promise.all(processes.slice(1).map((each) => each.start()))
    const began = performance.now()
    const before = await countHandled(servers)
    await runSchedule(faultLanes(servers, processes), run, ({ fault, target, forMs }) => {
      faults.push(fault.name)
      loads.push(loadavg()[0] ?? 0)
      const line = `${new Date().toISOString()} ${fault.name}, target ${target}, ${forMs} ms\n`
      appendFileSync(join(logFolder, 'faults.log'), line)
    })
    const seconds = (performance.now() - began) / 1000
    const handledAmidFaults = (await countHandled(servers)) - before
    const survivors = processes.filter(({ survivor }) => survivor)
    const samples = Object.fromEntries(survivors.map((each) => [each.name, [...each.samples]]))

    const comparisons = await drain(processes, { ...servers.direct, streams: STREAMS, delivery })
    return {
      seconds,
      faults,
      load: loads.reduce((sum, load) => sum + load, 0) / loads.length,
      handledAmidFaults,
      rolledBack: processes.reduce((sum, { rolledBack }) => sum + rolledBack, 0),
      samples,
      comparisons,
      problems: [...processes.flatMap(({ problems }) => problems), ...(await leftovers(servers))],
    }
  } finally {
    await Promise.all(processes.map((each) => each.end('SIGKILL')))
  }
}

async function prepare({ direct }: Servers): Promise<void> {
  await query(direct.databaseUrl, tablesFor(STREAMS))
  const topics = STREAMS.map(({ topic }) => ({ topic, numPartitions: 3, replicationFactor: 3 }))
  await withAdmin(direct.brokers, (admin) => admin.createTopics({ topics, waitForLeaders: false, timeout: 30_000 }))
}

async function countHandled({ direct }: Servers): Promise<number> {
  const sql = `SELECT count(*) FROM handled WHERE group_id = 'checkpointed'`
  return Number((await query<{ count: string }>(direct.databaseUrl, sql))[0]?.count)
}

/** No row of the soak deserves to be parked. */
async function leftovers({ direct }: Servers): Promise<string[]> {
  const problems: string[] = []
  for (const table of ['kafka_messages', 'deimos_parked_messages', 'deimos_poll_parked']) {
    const { length } = await query(direct.databaseUrl, `SELECT FROM ${table}`)
    if (length > 0) problems.push(`${length} rows are left in ${table}`)
  }
  return problems
}
