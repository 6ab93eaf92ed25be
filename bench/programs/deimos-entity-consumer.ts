import { Deimos } from 'deimos-ts'
import { entityConsumer, typeorm } from 'deimos-ts/typeorm'
import { readingConfig, readingOptions } from './deimos-reading.js'
import { OrderEntity, openOrders } from './order-entity.js'
import type { ReadingInput } from './reading.js'

export async function setUp(input: ReadingInput & { url: string }) {
  const dataSource = await openOrders(input.url)
  const deimos = new Deimos({ ...readingConfig(input), database: typeorm(dataSource) })
  entityConsumer(deimos, OrderEntity, { ...readingOptions(input), key: { field: 'id' } })
  await deimos.start(['consumers'])
  return { stop: () => deimos.stop().then(() => dataSource.destroy()) }
}
