import { atLeast, ratio, type Scenario } from '../harness/scenario.js'
import { tunedDebezium } from '../relays/debezium.js'
import { deimosRelay } from '../relays/deimos.js'
import { latency, latencyFigure } from '../work/latency.js'

const RATES = [100, 1000]

export const commitToConsumer: Scenario = {
  name: 'latency',
  targets: RATES.flatMap((perSecond) =>
    [50, 99].map((percentile) => ({
      label: `Commit to consumer, p${percentile} at ${perSecond}/s, to tuned Debezium`,
      // Their delay over ours, so that more is better as in every other ratio.
      ...ratio(latencyFigure(percentile, perSecond), 'debezium', 'deimos'),
      goal: atLeast(1),
    })),
  ),
  contenders(quick) {
    const warmUp = { perSecond: 1000, seconds: quick ? 1 : 15 }
    // The busier phase first, which warms the JVM further for the other.
    const phases = RATES.toReversed().map((perSecond) => ({ perSecond, seconds: quick ? 1 : 8 }))
    return {
      deimos: latency(deimosRelay(), 'deimos-app', warmUp, phases),
      debezium: latency(tunedDebezium(0), 'pg-app', warmUp, phases),
    }
  },
}
