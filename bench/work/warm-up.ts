import type { Servers } from '../harness/servers.js'
import { Site } from '../harness/site.js'
import { deimosRelay } from '../relays/deimos.js'
import { drain } from './drain.js'
import { latency } from './latency.js'

/** Has the broker's JVM compile what the runs use: large batches, small ones, transactions and fetches. */
export async function warmUp(servers: Servers, quick: boolean): Promise<void> {
  const smallBatches = latency(deimosRelay(), 'pg-app', { perSecond: 500, seconds: quick ? 1 : 12 }, [])
  await Site.use(servers, undefined, smallBatches)
  if (!quick) await Site.use(servers, undefined, drain(deimosRelay(), { count: 300_000 }))
}
