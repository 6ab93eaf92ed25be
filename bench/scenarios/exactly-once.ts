import { type Contender, ratio, type Scenario } from '../harness/scenario.js'
import { Site } from '../harness/site.js'
import { deimosRelay } from '../relays/deimos.js'
import { drain, RATE } from '../work/drain.js'
import { latency, latencyFigure } from '../work/latency.js'

function drainThenTrickle(delivery: 'at-least-once' | 'exactly-once', quick: boolean): Contender {
  const relay = deimosRelay({ outbox: { delivery } })
  const backlog = drain(relay, { count: quick ? 30_000 : 300_000 })
  const warmUp = { perSecond: 300, seconds: quick ? 1 : 2 }
  const trickle = latency(relay, 'deimos-app', warmUp, [{ perSecond: 100, seconds: quick ? 1 : 3 }])
  return async ({ servers, profile }) => ({
    ...(await Site.use(servers, profile && `${profile}-drain`, backlog)),
    ...(await Site.use(servers, profile && `${profile}-latency`, trickle)),
  })
}

export const exactlyOnce: Scenario = {
  name: 'exactly-once',
  targets: [
    { label: 'Exactly-once drain, to at-least-once', ...ratio(RATE, 'exactly-once', 'at-least-once') },
    {
      label: 'Exactly-once p50 at 100/s, to at-least-once',
      ...ratio(latencyFigure(50, 100), 'at-least-once', 'exactly-once'),
    },
  ],
  contenders: (quick) => ({
    'at-least-once': drainThenTrickle('at-least-once', quick),
    'exactly-once': drainThenTrickle('exactly-once', quick),
  }),
}
