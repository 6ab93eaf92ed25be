const { Deimos } = require('deimos-ts')

const deimos = new Deimos({
  database: () => Promise.reject(new Error('The test reached for the database')),
  schemas: { backend: 'avro-registry', path: __dirname },
  producers: { backend: 'outbox' },
})
const options = { topic: 'orders', schema: 'shop.Order', key: { field: 'id' } }
const seen = []
deimos.consumer({ ...options, groupId: 'mailer', consume: (order) => void seen.push(order.id) })

module.exports = { deimos, orders: deimos.producer(options), seen }
