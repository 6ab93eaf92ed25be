import { Deimos } from 'deimos-ts'
import { nowMs } from '../work/clock.js'
import type { Order } from '../work/orders.js'
import { readingConfig, readingOptions } from './deimos-reading.js'
import { OrderLog, type ReadingInput } from './reading.js'

export async function setUp(input: ReadingInput) {
  const log = new OrderLog(input.count)
  const deimos = new Deimos(readingConfig(input))
  deimos.consumer<Order>({
    ...readingOptions(input),
    consumeBatch(messages) {
      const timeMs = nowMs()
      for (const { key, payload } of messages) log.add(key, payload, timeMs)
    },
  })
  await deimos.start(['consumers'])
  return { ...log.methods, stop: () => deimos.stop() }
}
