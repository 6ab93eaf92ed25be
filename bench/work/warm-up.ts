import { Deimos } from 'deimos-ts'
import type { Servers } from '../harness/servers.js'
import { Site } from '../harness/site.js'
import { deimosRelay } from '../relays/deimos.js'
import { drain } from './drain.js'
import { latency } from './latency.js'
import { createTopics } from './topics.js'

const AT_ONCE = 8

/** The broker compiles a path only after thousands of calls, and a relay's few large batches never make that many. */
function manySmallTransactions(servers: Servers, count: number): Promise<unknown> {
  return Site.use(servers, undefined, async (site) => {
    const [topic] = await createTopics(site, 1)
    const deimos = new Deimos({ kafka: { brokers: servers.brokers }, schemas: { backend: 'plain' }, logLevel: 'warn' })
    const producer = deimos.producer<string>({ topic })
    site.defer(() => deimos.stop())
    const publishInTurn = async (): Promise<void> => {
      for (let done = 0; done < count; done += AT_ONCE) await deimos.kafkaTransaction(() => producer.publish('warm'))
    }
    await Promise.all(Array.from({ length: AT_ONCE }, publishInTurn))
    return {}
  })
}

/** Has the broker's JVM compile what the runs use: large batches, small ones, transactions and fetches. */
export async function warmUp(servers: Servers, quick: boolean): Promise<void> {
  await manySmallTransactions(servers, quick ? 200 : 15_000)
  const smallBatches = latency(deimosRelay(), 'pg-app', { perSecond: 500, seconds: quick ? 1 : 12 }, [])
  await Site.use(servers, undefined, smallBatches)
  if (!quick) await Site.use(servers, undefined, drain(deimosRelay(), { count: 300_000 }))
}
