import avsc from 'avsc'
import type { Consumer, ConsumerRunConfig, KafkaMessage } from 'kafkajs'
import { bareKafka } from '../work/kafkajs.js'
import { HEADER_BYTES, ORDER, type Order } from '../work/orders.js'
import type { ReadingInput } from './reading.js'

const TYPE = avsc.Type.forSchema(ORDER)

/** It knows the schema, and so skips the registry's header unread. */
export function decodeOrder({ value }: KafkaMessage): Order {
  return TYPE.decode(value as Buffer, HEADER_BYTES).value
}

export async function runConsumer(
  { brokers, topic, groupId }: ReadingInput,
  run: ConsumerRunConfig,
): Promise<Consumer> {
  // With the default wait of 5 s, an emptied partition or a stop would stand still for that long.
  const consumer = bareKafka(brokers).consumer({ groupId, maxWaitTimeInMs: 500 })
  await consumer.connect()
  await consumer.subscribe({ topic, fromBeginning: true })
  await consumer.run(run)
  return consumer
}
