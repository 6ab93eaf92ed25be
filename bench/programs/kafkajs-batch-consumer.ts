import { nowMs } from '../work/clock.js'
import { decodeOrder, runConsumer } from './kafkajs-reading.js'
import { OrderLog, type ReadingInput } from './reading.js'

export async function setUp(input: ReadingInput) {
  const log = new OrderLog(input.count)
  const consumer = await runConsumer(input, {
    async eachBatch({ batch }) {
      const timeMs = nowMs()
      for (const message of batch.messages) log.add(message.key?.toString(), decodeOrder(message), timeMs)
    },
  })
  return { ...log.methods, stop: () => consumer.disconnect() }
}
