import { fileURLToPath } from 'node:url'
import { Deimos, type DeimosConfig, type Producer } from 'deimos-ts'
import { entityConsumer, entityPoller, entityProducer, typeorm } from 'deimos-ts/typeorm'
import { DataSource, type EntityManager } from 'typeorm'
import { Order, Price, WarehouseOrder } from './entities.js'

export interface ShopSettings {
  /** With none, a broker inside this process. */
  brokers: string[] | undefined
  databaseUrl: string
  /** Names the database schema, and starts each topic and group. */
  name: string
  logLevel?: DeimosConfig['logLevel']
}

export interface Shop {
  deimos: Deimos<EntityManager>
  dataSource: DataSource
  receipts: Producer<{ orderId: number }>
  topics: { orders: string; receipts: string; prices: string }
}

export function createShop({ brokers, databaseUrl, name, logLevel }: ShopSettings): Shop {
  const dataSource = new DataSource({
    type: 'postgres',
    url: databaseUrl,
    entities: [Order, WarehouseOrder, Price],
    extra: { options: `-c search_path=${name}` },
  })
  const topics = { orders: `${name}.orders`, receipts: `${name}.receipts`, prices: `${name}.prices` }
  const deimos = new Deimos({
    kafka: brokers ? { brokers, clientId: 'shop' } : { client: 'memory' },
    database: typeorm(dataSource),
    schemas: { backend: 'avro-local', path: fileURLToPath(new URL('schemas', import.meta.url)) },
    producers: { backend: 'outbox' },
    outbox: { leaseMs: 2000 },
    topics: Object.fromEntries(Object.values(topics).map((topic) => [topic, { partitions: 3 }])),
    logLevel,
  })

  // Each save of an order is published in the save's own transaction, and the warehouse keeps a copy.
  const orders = { topic: topics.orders, schema: 'shop.Order', key: { field: 'id' } }
  entityProducer(deimos, Order, orders)
  entityConsumer(deimos, WarehouseOrder, { ...orders, name: 'warehouse', groupId: `${name}.warehouse` })

  // A trigger sees every change of a price, however it is made.
  const prices = { topic: topics.prices, schema: 'shop.Price', key: { field: 'product' } }
  entityPoller(deimos, Price, { ...prices, name: 'prices', mode: 'changes', runEveryMs: 200 })

  // A message that is not a row.
  const receipts = deimos.producer<{ orderId: number }>({
    topic: topics.receipts,
    schema: 'shop.Receipt',
    key: { field: 'orderId' },
  })
  return { deimos, dataSource, receipts, topics }
}

/** A real app would use migrations for its own tables. */
export async function setUpShop({ deimos, dataSource }: Shop, name: string): Promise<void> {
  await deimos.transaction((manager) => manager.query(`CREATE SCHEMA IF NOT EXISTS ${name}`))
  await dataSource.synchronize()
  await deimos.migrate()
  const failed = (await deimos.syncTopics()).find(({ error }) => error)
  if (failed) throw new Error(failed.error)
}
