import type { ChildProcess } from 'node:child_process'
import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { fetchJars } from '../../scripts/services/maven.js'
import { freePort } from '../../scripts/services/server-process.js'
import { peakMb } from '../harness/peak-memory.js'
import type { Site } from '../harness/site.js'
import { patienceMs } from '../work/backlog.js'
import { ask, type Database } from '../work/database.js'
import { endOffsets } from '../work/topics.js'
import { connectorSettings, workerSettings } from './debezium-settings.js'
import type { Relay } from './relay.js'

const JARS = [
  'org.apache.kafka:connect-runtime:4.4.0',
  'org.apache.kafka:connect-json:4.4.0',
  'org.apache.kafka:connect-transforms:4.4.0',
  'io.debezium:debezium-connector-postgres:3.7.1.Final',
  'org.slf4j:slf4j-simple:1.7.36',
]

/** Debezium's outbox router in a standalone Connect worker. A linger of 20 ms suits a drain, and 0 latency. */
export function tunedDebezium(lingerMs: number): Relay {
  return async (site, database) => {
    const { admin, brokers, supervisor } = site.servers
    const jars = await fetchJars(JARS)
    await createSource(site, database)
    const folder = supervisor.folder('debezium')
    const files = [workerSettings(brokers, folder, await freePort(), lingerMs), connectorSettings(database)].map(
      (settings, at) => {
        const file = join(folder, `${at}.properties`)
        const lines = Object.entries(settings).map(([name, value]) => `${name}=${value}\n`)
        writeFileSync(file, lines.join(''))
        return file
      },
    )
    let worker: ChildProcess | undefined

    return {
      async start() {
        const jvm = ['-Xms1g', '-Xmx2g', '-Dorg.slf4j.simpleLogger.defaultLogLevel=error', '-cp', join(jars, '*')]
        worker = site.spawn('Debezium', 'java', [...jvm, 'org.apache.kafka.connect.cli.ConnectStandalone', ...files])
        await site.until('Debezium to start', () => ask(admin, 'EXISTS (SELECT FROM pg_stat_replication)'))
      },
      async untilSent(backlog) {
        // Asking PostgreSQL costs the shared cores less than asking Kafka, which is left for the last moments.
        const { rows } = await admin.query('SELECT pg_current_wal_flush_lsn() AS lsn')
        const isRead = () => ask(admin, 'EXISTS (SELECT FROM pg_stat_replication WHERE sent_lsn >= $1)', [rows[0].lsn])
        await site.until('Debezium to read the backlog', isRead, patienceMs(backlog))
        await site.until('Debezium to send the backlog', async () => {
          const ends = [...(await endOffsets(site, backlog.topics)).values()]
          return ends.reduce((sum, end) => sum + end) >= backlog.count
        })
      },
      // The site kills it: a clean stop takes seconds and shows nothing.
      stop: async () => peakMb(worker?.pid),
    }
  }
}

/** The table has no column that Debezium would decode in vain, and the slot is older than its rows. */
async function createSource(site: Site, { name, pool }: Database): Promise<void> {
  const { admin } = site.servers
  await pool.query(`
    CREATE TABLE kafka_messages (id bigserial PRIMARY KEY, topic text NOT NULL, key bytea, message bytea);
    CREATE PUBLICATION ${name} FOR TABLE kafka_messages`)
  await pool.query(`SELECT pg_create_logical_replication_slot($1, 'pgoutput')`, [name])
  site.defer(async () => {
    // Its sender may outlive the killed worker by a moment.
    const slot = 'FROM pg_replication_slots WHERE slot_name = $1'
    await admin.query(`SELECT pg_terminate_backend(active_pid, 30000) ${slot}`, [name])
    await admin.query(`SELECT pg_drop_replication_slot(slot_name) ${slot}`, [name])
  })
}
