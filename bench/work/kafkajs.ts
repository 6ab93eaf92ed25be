import kafkajs, { type Admin, type Kafka, type Producer } from 'kafkajs'

export function bareKafka(brokers: string[]): Kafka {
  return new kafkajs.Kafka({ brokers, logLevel: kafkajs.logLevel.NOTHING, connectionTimeout: 10_000 })
}

export async function connectProducer(brokers: string[]): Promise<Producer> {
  const producer = bareKafka(brokers).producer({ createPartitioner: kafkajs.Partitioners.DefaultPartitioner })
  await producer.connect()
  return producer
}

/** Disconnects afterwards, since an idle kafkajs connection wakes its process every millisecond. */
export async function withAdmin<T>(brokers: string[], work: (admin: Admin) => Promise<T>): Promise<T> {
  const admin = bareKafka(brokers).admin()
  await admin.connect()
  return work(admin).finally(() => admin.disconnect())
}
