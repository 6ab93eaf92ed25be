import { startChild } from '../harness/child.js'
import { atLeast, type Contender, ratio, type Scenario } from '../harness/scenario.js'
import { checkTopics } from '../work/checker.js'
import { createTopics } from '../work/topics.js'

const RATE = 'calls/s'

function bursts(publisher: 'deimos-publisher' | 'kafkajs-publisher', ms: number): Contender {
  return async (site) => {
    const topics = await createTopics(site, 1)
    const child = await startChild(site, publisher, { brokers: site.servers.brokers, topic: topics[0] })
    const { count, perSecond } = await child.call('bursts', { atOnce: 1000, warmUpMs: ms, measureMs: ms })
    await child.end()
    await checkTopics(site, { topics, count })
    return { [RATE]: perSecond }
  }
}

export const directPublish: Scenario = {
  name: 'direct-publish',
  targets: [
    { label: '1,000 publish calls at once, to bare kafkajs', ...ratio(RATE, 'deimos', 'kafkajs'), goal: atLeast(3) },
  ],
  contenders(quick) {
    const ms = quick ? 500 : 2000
    return { deimos: bursts('deimos-publisher', ms), kafkajs: bursts('kafkajs-publisher', ms) }
  },
}
