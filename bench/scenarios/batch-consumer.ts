import { startChild } from '../harness/child.js'
import { atLeast, ratio, type Scenario } from '../harness/scenario.js'
import { RATE } from '../work/drain.js'
import { consumeAll, orderTopic } from '../work/order-topic.js'

export const batchConsumer: Scenario = {
  name: 'batch-consumer',
  targets: [
    { label: 'Avro batch consumer, to kafkajs with avsc', ...ratio(RATE, 'deimos', 'kafkajs'), goal: atLeast(0.9) },
  ],
  async contenders(quick, shared) {
    const input = await orderTopic(shared, { count: quick ? 40_000 : 600_000 })
    return {
      deimos: async (site) => consumeAll(site, await startChild(site, 'deimos-batch-consumer', input())),
      kafkajs: async (site) => consumeAll(site, await startChild(site, 'kafkajs-batch-consumer', input())),
    }
  },
}
