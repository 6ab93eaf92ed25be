import { startChild } from '../harness/child.js'
import type { Contender, Figures } from '../harness/scenario.js'
import { quantile } from '../harness/statistics.js'
import type { Relay } from '../relays/relay.js'
import { startChecker } from './checker.js'
import { createDatabase } from './database.js'
import { createTopics } from './topics.js'

export interface Phase {
  perSecond: number
  seconds: number
}

export const latencyFigure = (percentile: number, perSecond: number): string => `ms p${percentile} at ${perSecond}/s`

/**
 * From the start of a transaction that writes one message, to a `read_committed` consumer. The app, the relay and
 * the consumer are three processes.
 */
export function latency(relay: Relay, app: 'deimos-app' | 'pg-app', warmUp: Phase, phases: Phase[]): Contender {
  return async (site) => {
    const database = await createDatabase(site)
    const topics = await createTopics(site, 1)
    const installed = await relay(site, database, topics[0])
    await installed.start()
    // One message first, so that the warm-up begins only when the relay is at work.
    const all = [{ perSecond: 1, seconds: 1 }, warmUp, ...phases]
    const count = all.reduce((sum, { perSecond, seconds }) => sum + perSecond * seconds, 0)
    const checker = await startChecker(site, { topics, count, clock: 'reader' })
    const writer = await startChild(site, app, { url: database.url, topic: topics[0] })

    const figures: Figures = {}
    let written = 0
    for (const phase of all) {
      const spans = await writer.call('paced', phase.perSecond, phase.perSecond * phase.seconds)
      await checker.awaitCount(written + spans.length)
      const delaysMs = spans.map(({ beganMs }, at) => (checker.tally.timesMs[written + at] ?? Number.NaN) - beganMs)
      written += spans.length
      if (!phases.includes(phase)) continue
      for (const each of [50, 99]) figures[latencyFigure(each, phase.perSecond)] = quantile(delaysMs, each / 100)
      // The app's own part of the delay, which tells a slow disk from a slow relay.
      const commitsMs = spans.map(({ beganMs, endedMs }) => endedMs - beganMs)
      figures[`ms p50 to commit at ${phase.perSecond}/s`] = quantile(commitsMs, 0.5)
    }
    await writer.end()
    await installed.stop()
    await checker.finish()
    return figures
  }
}
