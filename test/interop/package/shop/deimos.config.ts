import { Deimos, type DeimosConfig } from 'deimos-ts'

interface Order {
  id: number
  via: string
}

const { config, topic }: { config: DeimosConfig; topic: string } = JSON.parse(process.env.SHOP as string)
const deimos = new Deimos(config)
const messages = { topic, schema: 'shop.Order', key: { field: 'id' } }

deimos.producer<Order>(messages)
deimos.poller({ ...messages, name: 'orders', table: 'polled', mode: 'changes' })
deimos.consumer<Order>({
  ...messages,
  groupId: topic,
  deadLetter: `${topic}.dead`,
  checkpoint: true,
  consume: (order) => console.log(`consumed ${order?.id} via ${order?.via}`),
})

export default deimos
