import { expect, test } from 'vitest'
import { jsonOf, recorder, refusal, upTo, valuesOn } from '../producers/support.js'
import { deimosForTest } from '../support/deimos.js'
import { kafkaProxyForTest } from '../support/proxy.js'
import { databaseForTest } from '../support/services.js'
import { createTopic } from '../support/topics.js'

test('a publish resolves only once the broker has answered, and calls made at once share requests', async () => {
  const [proxy, topic] = await Promise.all([kafkaProxyForTest(), createTopic({ partitions: 1 })])
  const producer = deimosForTest({ kafka: { brokers: proxy.brokers } }).producer({ topic })
  const holding = proxy.holdReply('Produce')
  let resolved = 0
  const calls = upTo(1000).map((n) => producer.publish(n).then(() => resolved++))
  const held = await holding
  expect(resolved).toBe(0)
  held.release()
  await Promise.all(calls)
  expect(proxy.requests.filter((name) => name === 'Produce')).toHaveLength(1)
})

test('R09: a list of 2,000 messages of 1 KB reaches one partition in order', async () => {
  const topic = await createTopic({ partitions: 1 })
  const payloads = upTo(2000).map((n) => String(n).padEnd(1024))
  await deimosForTest().producer({ topic }).publishList(payloads)
  expect(await valuesOn(topic)).toEqual(payloads)
})

test('an error tells which messages of a list the broker refused', async () => {
  const topic = await createTopic({ partitions: 1, config: { 'max.message.bytes': 500 } })
  const producer = deimosForTest().producer({ topic })
  await expect(producer.publishList([1, 'x'.repeat(600), 3])).rejects.toMatchObject({
    ...refusal('MESSAGE_TOO_LARGE', '1 of 3 messages were not sent (at index 1); the others were'),
    refusals: [{ index: 1, error: { code: 'MESSAGE_TOO_LARGE' } }],
  })
  await expect(producer.publish(4, { partition: 9 })).rejects.toMatchObject(
    refusal('MESSAGE_REFUSED', 'no partition 9'),
  )
  expect(await valuesOn(topic)).toEqual([1, 3])
})

test('a direct send that fails after the commit says so, and hands over only what was not sent', async () => {
  const database = await databaseForTest()
  const topic = await createTopic({ partitions: 1, config: { 'max.message.bytes': 500 } })
  const undelivered = []
  const onUndelivered = (messages) => void undelivered.push(...messages.map(({ value }) => jsonOf(value)))
  const deimos = deimosForTest({ database: database.url, producers: { onUndelivered } })
  const large = 'x'.repeat(600)
  const committing = deimos.transaction(async (tx) => {
    await tx.query('CREATE TABLE kept ()')
    await deimos.producer({ topic }).publishList([1, large])
  })
  await expect(committing).rejects.toMatchObject(refusal('COMMITTED_BUT_UNSENT'))
  expect(undelivered).toEqual([large])
  expect(await database.rows('SELECT FROM kept')).toEqual([])
})

test("a stop reports a direct send that is stuck after the app's own commit", async () => {
  const [database, proxy] = await Promise.all([databaseForTest(), kafkaProxyForTest()])
  const deimos = deimosForTest({ kafka: { brokers: proxy.brokers }, stopTimeoutMs: 1500 })
  proxy.down()
  const client = await database.pool.connect()
  await client.query('BEGIN')
  await deimos.producer({ topic: 't' }).publishList([1, 2], { transaction: client })
  await client.query('COMMIT')
  client.release()
  await expect(deimos.stop()).rejects.toMatchObject(refusal('STOPPED', '2 committed messages were not delivered'))
})

test("a user's own backend is flushed and then closed on stop, even if another one fails", async () => {
  const steps = []
  const own = {
    ...recorder(),
    flush: async () => void steps.push('flush'),
    close: async () => void steps.push('close'),
  }
  const broken = { ...recorder(), flush: () => Promise.reject(new Error('cannot flush')) }
  const deimos = deimosForTest()
  await deimos.producer({ topic: 'a', backend: broken }).publish(1)
  await deimos.producer({ topic: 'b', backend: own }).publish(1)
  await expect(deimos.stop()).rejects.toThrow('cannot flush')
  expect(steps).toEqual(['flush', 'close'])
})
