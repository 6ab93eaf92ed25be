import { connectProducer } from '../work/kafkajs.js'
import { keyOf, textOf } from '../work/messages.js'
import { loadsOn } from './load.js'

export async function setUp({ brokers, topic }: { brokers: string[]; topic: string }) {
  const producer = await connectProducer(brokers)
  const write = (number: number) =>
    producer.send({ topic, acks: -1, messages: [{ key: keyOf(number), value: textOf(number) }] })
  return { ...loadsOn(write), stop: () => producer.disconnect() }
}
