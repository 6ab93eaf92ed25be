import { atLeast, type Round, ratio, type Scenario } from '../harness/scenario.js'
import { quantile } from '../harness/statistics.js'
import { tunedDebezium } from '../relays/debezium.js'
import { deimosRelay } from '../relays/deimos.js'
import { rubyDeimosLoop } from '../relays/ruby-deimos.js'
import { drain, RATE } from '../work/drain.js'

/** One client for all rounds: the better of each round would flatter us. */
function fastestToDebezium(rounds: readonly Round[]): number[] {
  const kafkajs = ratio(RATE, 'deimos', 'debezium').values(rounds)
  const platformatic = ratio(RATE, 'deimos-platformatic', 'debezium').values(rounds)
  return quantile(platformatic, 0.5) > quantile(kafkajs, 0.5) ? platformatic : kafkajs
}

export const relayDrain: Scenario = {
  name: 'drain',
  targets: [
    { label: "Drain, default client, to Ruby Deimos's loop", ...ratio(RATE, 'deimos', 'ruby-loop'), goal: atLeast(3) },
    { label: 'Drain, fastest client, to tuned Debezium', unit: 'x', values: fastestToDebezium, goal: atLeast(1.2) },
  ],
  contenders(quick) {
    const count = quick ? 30_000 : 1_000_000
    return {
      deimos: drain(deimosRelay(), { count }),
      debezium: drain(tunedDebezium(20), { count }),
      'deimos-platformatic': drain(deimosRelay({ kafka: { client: 'platformatic' } }), { count }),
      // It is warm long before the half of this, and a longer backlog would only leave more dead rows in its way.
      'ruby-loop': drain(rubyDeimosLoop, { count: count / 8 }),
    }
  },
}
