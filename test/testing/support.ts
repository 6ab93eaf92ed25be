import { testKit } from 'deimos-ts/testing'
import { folderOf, record } from '../schema-backends/support.js'
import { deimosForTest } from '../support/deimos.js'

const refuse = (what) => () => {
  throw new Error(`The test reached for ${what}`)
}

/** An app as it is configured for production, whose broker, registry and database cannot be had. */
export function shopForTest(config = {}) {
  const path = folderOf({
    'order.avsc': {
      type: 'record',
      name: 'shop.Order',
      fields: [
        { name: 'id', type: 'long' },
        { name: 'total', type: 'int' },
        { name: 'note', type: ['null', 'string'], default: null },
      ],
    },
    'refund.avsc': record('shop.Refund', { id: 'long', reason: 'string' }),
    'key.avsc': record('shop.OrderKey', { id: 'long' }),
  })
  const deimos = deimosForTest({
    kafka: { brokers: refuse('the broker') },
    database: refuse('the database'),
    schemas: { backend: 'avro-registry', path },
    producers: { backend: 'outbox' },
    ...config,
  })
  const orders = deimos.producer(ORDERS)
  return { deimos, orders, kit: testKit(deimos) }
}

export const ORDERS = { topic: 'orders', schema: 'shop.Order', key: { field: 'id' } }
export const order = (id, total = 10) => ({ id, total, note: null })

/** A consumer of orders that keeps what it is given. */
export function recorder(deimos, options = {}) {
  const calls = []
  const consume = (payload, metadata) => void calls.push({ payload, ...metadata })
  return { calls, consumer: deimos.consumer({ ...ORDERS, groupId: 'recorder', consume, ...options }) }
}
