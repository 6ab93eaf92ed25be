import { sleep } from '../async/sleep.js'
import { unlessAborted } from '../async/unless-aborted.js'
import type { Role, Worker } from '../executor/worker.js'
import type { Features } from '../features.js'
import type { HealthWatch } from '../health/health.js'
import { Guard } from '../observing/guard.js'
import { METRICS, type Metric } from './catalog.js'
import type { Metrics, Reading } from './metrics.js'

type Readings = [Metric, Reading[]][]

interface Source {
  name: string
  /** The role whose processes report it. */
  role?: Role
  read(features: Features, health: HealthWatch): Promise<Readings>
}

const SOURCES: Source[] = [
  { name: 'outbox', role: 'db-producer', read: readOutbox },
  { name: 'pollers', role: 'db-poller', read: readPollers },
  { name: 'lag', role: 'consumers', read: readLag },
  { name: 'workers', read: readWorkers },
]

/** One worker for each source, so that neither a stuck handler nor an outage of another source silences it. */
export function gaugeWorkers(features: Features, health: HealthWatch, metrics: Metrics): Worker[] {
  return SOURCES.map((source) => ({
    name: `gauges:${source.name}`,
    role: 'monitor',
    async run({ signal, started }) {
      const { settings, logger } = features.runtime
      const guard = new Guard(logger, `Reading the ${source.name} gauges`)
      const report = async (): Promise<void> => {
        try {
          const all = await unlessAborted(source.read(features, health), signal)
          for (const [metric, readings] of all) metrics.set(metric, readings)
        } catch (error) {
          if (signal.aborted) return
          metrics.record(METRICS.gaugeError, 1, source.name)
          guard.report(error)
        }
      }
      started()
      while (!signal.aborted) {
        if (isReportedHere(source, features)) await report()
        await sleep(settings.metrics.gaugesEveryMs, signal)
      }
    },
  }))
}

/** A process that runs no role is there to watch, and reports all. */
function isReportedHere({ role }: Source, { executor }: Features): boolean {
  const roles = executor.workers.map(({ worker }) => worker.role)
  return !role || roles.includes(role) || roles.every((each) => each === 'monitor')
}

async function readOutbox({ runtime, outbox, producers }: Features): Promise<Readings> {
  if (!runtime.hasDatabase) return []
  const topics = await outbox.status()
  // A monitor needs a 0 for a topic that has never had a backlog, too.
  const declared = producers.all.filter(({ backend }) => backend === 'outbox').map(({ topic }): Reading => [0, topic])
  const of = (value: (row: (typeof topics)[number]) => number): Reading[] => [
    ...topics.map((row): Reading => [value(row), row.topic]),
    ...declared,
  ]
  return [
    [METRICS.pending, of((row) => row.pending)],
    [METRICS.maxWait, of((row) => row.oldestAgeMs / 1000)],
    [METRICS.parked, of((row) => row.parked)],
    [METRICS.held, of((row) => row.held)],
  ]
}

async function readPollers({ pollers }: Features): Promise<Readings> {
  const rows = await pollers.status()
  return [
    [
      METRICS.pollerDelay,
      rows.flatMap(({ delayMs, name }): Reading[] => (delayMs === null ? [] : [[delayMs / 1000, name]])),
    ],
    [METRICS.pollerParked, rows.map(({ parked, name }) => [parked, name])],
  ]
}

async function readLag({ consumers }: Features): Promise<Readings> {
  const rows = await consumers.lag()
  return [[METRICS.lag, rows.map(({ lag, groupId, partition, topic }) => [lag, groupId, String(partition), topic])]]
}

async function readWorkers(_: Features, health: HealthWatch): Promise<Readings> {
  return [[METRICS.stalled, health.read().workers.map(({ stalledMs, name }) => [stalledMs / 1000, name])]]
}
