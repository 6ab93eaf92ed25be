import { startChild } from '../harness/child.js'
import { atLeast, type Contender, ratio, type Scenario } from '../harness/scenario.js'
import type { Site } from '../harness/site.js'
import { RATE } from '../work/drain.js'
import { consumeAll, orderTopic } from '../work/order-topic.js'

const HANDLER_MS = 5
const KEYS_AT_ONCE = 32

/** The count grows with the concurrency, so that both take about as long. */
async function slowHandler(shared: Site, keyConcurrency: number, turns: number): Promise<Contender> {
  const input = await orderTopic(shared, { count: keyConcurrency * turns, partitions: 1 })
  return async (site) => {
    const child = await startChild(site, 'deimos-slow-consumer', { ...input(), handlerMs: HANDLER_MS, keyConcurrency })
    return consumeAll(site, child)
  }
}

export const perKey: Scenario = {
  name: 'per-key',
  targets: [
    {
      label: `${KEYS_AT_ONCE} keys at once, to one message at a time`,
      ...ratio(RATE, 'per-key', 'one-at-a-time'),
      goal: atLeast(20),
    },
  ],
  async contenders(quick, shared) {
    const turns = quick ? 100 : 500
    return {
      'per-key': await slowHandler(shared, KEYS_AT_ONCE, turns),
      'one-at-a-time': await slowHandler(shared, 1, turns),
    }
  },
}
