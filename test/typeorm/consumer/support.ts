import { entityConsumer } from 'deimos-ts/typeorm'
import { deliverDirectly } from '../../../src/consumers/deliver-directly.js'
import { internalsOf } from '../../../src/internals.js'
import { unique } from '../../support/services.js'
import { appForTest } from '../../support/typeorm.js'

export const id = { type: 'int', primary: true }
export const optional = (type) => ({ type, nullable: true })

/** An app on the in-memory broker. Messages are `[key, payload]`; the key is `{ field: 'id' }` unless told. */
export async function copyForTest(orm, schemas, config = {}) {
  const entities = schemas.map((each) => (typeof each === 'function' ? each : new orm.EntitySchema(each)))
  const app = await appForTest(orm, entities, { kafka: { client: 'memory' }, ...config })
  const { runtime } = internalsOf(app.deimos)
  const declare = (entity, options = {}) => {
    const topic = unique()
    const settings = { topic, groupId: topic, key: { field: 'id' }, retry: { minMs: 1, maxMs: 5 }, ...options }
    const consumer = entityConsumer(app.deimos, entity, settings)
    const codec = consumer.decoder.codec(topic)
    const encode = ([key, payload], offset) => ({
      offset,
      key: key === null ? null : settings.key === 'none' ? Buffer.from(key) : codec.encodeKey(key),
      value: payload === null ? null : codec.encode(payload),
      headers: undefined,
      timestamp: 1000,
    })
    return {
      consumer,
      topic,
      deliver: (...messages) => deliverDirectly(consumer, messages.map(encode)),
      deliverAll: (messages) => deliverDirectly(consumer, messages.map(encode)),
      async send(...messages) {
        await runtime.kafka.admin.createTopic({ topic, partitions: 1 })
        const sender = runtime.kafka.sender()
        await sender.send(messages.map((each) => ({ ...encode(each), topic })))
        await sender.close()
      },
      committed: async () =>
        (await runtime.kafka.admin.groupOffsets(topic)).find((each) => each.topic === topic)?.offset,
    }
  }
  /** Rows as lists of values. */
  const rows = async (sql) => (await app.database.pool.query({ text: sql, rowMode: 'array' })).rows
  return { ...app, runtime, declare, rows }
}
