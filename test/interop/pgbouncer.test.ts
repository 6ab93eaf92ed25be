import { expect, test } from 'vitest'
import { expected, numbered, outboxForTest } from '../outbox/support.js'
import { startWith } from '../support/child.js'
import { pgbouncerForTest } from '../support/pgbouncer.js'
import { brokers } from '../support/services.js'
import { until } from '../support/until.js'

test('R40: behind PgBouncer in transaction mode, polling delivers and the lease stays exclusive', async () => {
  const { database, instance, topic, drained, received } = await outboxForTest()
  const url = await pgbouncerForTest(database.url)
  const config = { kafka: { brokers }, database: url, outbox: { leaseMs: 3000, delivery: 'exactly-once' } }
  const relays = [startWith(config, ['db-producer']), startWith(config, ['db-producer'])]
  await Promise.all(relays.map((relay) => relay.printed('Started')))
  const app = instance({ database: url })
  expect(await app.migrate()).toEqual([])
  const producer = app.producer({ topic, key: 'plain' })
  const write = async (rows) => {
    for (const [key, value] of rows) await app.transaction(() => producer.publish(Number(value), { key }))
    await drained()
  }

  await write(numbered(200))
  // One claim and one turn: nobody else has had the topic.
  expect(await database.rows('SELECT epoch FROM deimos_topic_leases')).toEqual([{ epoch: '2' }])
  const [{ holder }] = (await app.status()).outbox
  relays.find(({ child }) => holder.endsWith(`:${child.pid}`)).child.kill('SIGKILL')
  await write(numbered(100, 5, 200))
  await until(async () => expect(await received()).toEqual(expected(numbered(300))))
})
