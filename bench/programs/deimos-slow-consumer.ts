import { setTimeout } from 'node:timers/promises'
import { Deimos } from 'deimos-ts'
import type { Order } from '../work/orders.js'
import { readingConfig, readingOptions } from './deimos-reading.js'
import { OrderLog, type ReadingInput } from './reading.js'

export async function setUp(input: ReadingInput & { handlerMs: number; keyConcurrency: number }) {
  const log = new OrderLog(input.count)
  const deimos = new Deimos(readingConfig(input))
  deimos.consumer<Order>({
    ...readingOptions(input),
    keyConcurrency: input.keyConcurrency,
    async consume(payload, { key }) {
      await setTimeout(input.handlerMs)
      log.add(key, payload)
    },
  })
  await deimos.start(['consumers'])
  return { ...log.methods, stop: () => deimos.stop() }
}
