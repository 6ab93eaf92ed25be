import { decodeOrder, runConsumer } from './kafkajs-reading.js'
import { OrderEntity, openOrders } from './order-entity.js'
import type { ReadingInput } from './reading.js'

export async function setUp(input: ReadingInput & { url: string }) {
  const dataSource = await openOrders(input.url)
  const orders = dataSource.getRepository(OrderEntity)
  const consumer = await runConsumer(input, {
    async eachMessage({ message }) {
      await orders.save(decodeOrder(message))
    },
  })
  return { stop: () => consumer.disconnect().then(() => dataSource.destroy()) }
}
