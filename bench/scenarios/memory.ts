import { absolute, type Scenario, under } from '../harness/scenario.js'
import { deimosRelay } from '../relays/deimos.js'
import { drain, MEMORY } from '../work/drain.js'

const goal = under(250)

export const memory: Scenario = {
  name: 'memory',
  runs: 1,
  targets: [
    { label: 'Relay memory', ...absolute(MEMORY, 'plain', ' MB'), goal },
    { label: 'Relay memory, 500 KB messages', ...absolute(MEMORY, 'large-messages', ' MB'), goal },
    { label: 'Relay memory, ten million rows', ...absolute(MEMORY, 'long-backlog', ' MB'), goal },
  ],
  contenders: (quick) => ({
    plain: drain(deimosRelay(), { count: quick ? 20_000 : 500_000 }),
    'large-messages': drain(deimosRelay(), { count: quick ? 60 : 2000, valueBytes: 500_000 }),
    'long-backlog': drain(deimosRelay(), { count: quick ? 60_000 : 10_000_000 }),
  }),
}
