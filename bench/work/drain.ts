import type { Contender } from '../harness/scenario.js'
import type { Site } from '../harness/site.js'
import { lateRate } from '../harness/statistics.js'
import type { Relay } from '../relays/relay.js'
import { insertBacklog } from './backlog.js'
import { checkTopics } from './checker.js'
import { createDatabase, type Database } from './database.js'
import { createTopics } from './topics.js'

export const RATE = 'messages/s'
export const MEMORY = 'MB at peak'

export interface DrainOptions {
  count: number
  topicCount?: number
  valueBytes?: number
  beforeStart?: (site: Site, database: Database) => Promise<void>
}

/** The relay starts on a backlog. Nothing reads the topics until it has stopped. */
export function drain(relay: Relay, { count, topicCount = 1, valueBytes, beforeStart }: DrainOptions): Contender {
  return async (site) => {
    const database = await createDatabase(site)
    const topics = await createTopics(site, topicCount)
    const backlog = { topics, count, valueBytes }
    const installed = await relay(site, database, topics[0])
    await insertBacklog(database, backlog)
    await beforeStart?.(site, database)

    const startedMs = Date.now()
    await installed.start()
    await installed.untilSent(backlog)
    const peakMb = await installed.stop()

    const { timesMs } = await checkTopics(site, backlog)
    const lastMs = timesMs.reduce((latest, time) => Math.max(latest, time))
    return {
      [RATE]: lateRate(timesMs),
      'messages/s with the start': (count / (lastMs - startedMs)) * 1000,
      ...(peakMb === undefined ? {} : { [MEMORY]: peakMb }),
    }
  }
}
