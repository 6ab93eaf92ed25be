// One process of a shop: `web` publishes, `relay` sends one batch, `consume` handles it one by one and as a batch.
import { once } from 'node:events'
import { Deimos } from 'deimos-ts'

export async function runShop(tracer, inSpan) {
  const { role, brokers, database, topic } = JSON.parse(process.argv[2])
  const config = { kafka: { brokers }, database, schemas: { backend: 'json' }, producers: { backend: 'outbox' } }
  const deimos = new Deimos({ ...config, tracer, logLevel: 'warn' })
  const events = new EventTarget()
  const left = new Set(role === 'relay' ? ['relay.sent'] : ['consumer.message', 'consumer.batch'])
  const done = once(events, 'done')
  for (const name of left) {
    deimos.on(name, ({ offset, error }) => {
      if (name !== 'consumer.message' || (offset === 1 && !error)) left.delete(name)
      if (left.size === 0) events.dispatchEvent(new Event('done'))
    })
  }
  if (role === 'web') {
    const orders = deimos.producer({ name: 'orders', topic })
    for (const n of [1, 2]) await inSpan(`request ${n}`, () => deimos.transaction(() => orders.publish(n)))
  } else {
    const consume = (n, { retryCount }) => {
      if (n === 2 && retryCount === 0) throw new Error('first attempt')
      return inSpan(`mail ${n}`, async () => {})
    }
    deimos.consumer({ name: 'mailer', topic, groupId: `${topic}-a`, retry: { minMs: 1, maxMs: 1 }, consume })
    deimos.consumer({ name: 'indexer', topic, groupId: `${topic}-b`, consumeBatch() {} })
    await deimos.start([role === 'relay' ? 'db-producer' : 'consumers'])
    await done
  }
  await deimos.stop()
  // As the command line does, which gives no library a chance to flush at exit.
  process.exit()
}
