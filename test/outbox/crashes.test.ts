import { expect, test } from 'vitest'
import { startWith } from '../support/child.js'
import { nextEvent } from '../support/deimos.js'
import { kafkaProxyForTest, proxyForTest } from '../support/proxy.js'
import { until } from '../support/until.js'
import { expectAtLeastOnce, expected, gate, numbered, outboxForTest } from './support.js'

/** A relay in a process of its own, which reaches both servers through proxies. */
async function withChildRelay(outbox = {}) {
  const settings = { leaseMs: 1000, ...outbox }
  const app = await outboxForTest({ config: { outbox: settings } })
  const [kafka, postgres] = await Promise.all([kafkaProxyForTest(), proxyForTest(app.database.url)])
  const config = { kafka: { brokers: kafka.brokers }, database: postgres.url, outbox: settings }
  return { ...app, kafka, postgres, startChild: () => startWith(config, ['db-producer']) }
}

async function kill({ child, exited }) {
  child.kill('SIGKILL')
  await exited
}

test('after a SIGKILL between the send and the delete, every committed row arrives and no rolled-back one', async () => {
  const { deimos, producer, database, startChild, drained, received } = await withChildRelay({ batchRows: 10 })
  const rows = numbered(60)
  for (const [key, value] of rows) {
    await deimos.transaction(() => producer.publish(Number(value), { key }))
    const undone = deimos.transaction(() => producer.publish(-1, { key }).then(() => Promise.reject(new Error('undo'))))
    await expect(undone).rejects.toThrow('undo')
  }
  const deletes = await gate(database, 'DELETE')
  const relay = startChild()
  await deletes.reached()
  await kill(relay)
  await deletes.open({ fail: true })
  await deimos.start()
  await drained()
  await until(async () => expectAtLeastOnce(await received(), rows))
  expect(Object.values(await received()).flat().length).toBeGreaterThan(rows.length)
})

/** The first relay freezes with a send on the wire, which lands after its successor has sent a newer value. */
async function wakeAfterTakeover(outbox) {
  const { deimos, kafka, insert, startChild, drained, received } = await withChildRelay(outbox)
  await insert([['a', 'old']])
  const holding = kafka.holdRequest('Produce')
  const stale = startChild()
  const send = await holding
  stale.child.kill('SIGSTOP')
  await insert([['a', 'new']])
  await deimos.start()
  await drained()
  send.release()
  await send.answered
  stale.child.kill('SIGCONT')
  stale.child.kill('SIGTERM')
  expect((await stale.exited).code).toBe(0)
  await insert([['a', 'end']])
  return until(async () => {
    const { a } = await received()
    return a.at(-1) === 'end' && a
  })
}

test('R35: the broker refuses a relay that wakes after a takeover with old rows in hand', async () => {
  expect(await wakeAfterTakeover({})).toEqual(['old', 'new', 'end'])
})

test('the same wake-up leaves a stale value when fencing is off', async () => {
  expect(await wakeAfterTakeover({ fencing: false })).toEqual(['old', 'new', 'old', 'end'])
})

test("a frozen relay's late delete cannot take newer rows from under its successor", async () => {
  const { instance, postgres, insert, startChild, drained, received } = await withChildRelay()
  const rows = numbered(5, 1)
  await insert(rows)
  const holding = postgres.holdRequest('DELETE FROM kafka_messages')
  const stale = startChild()
  const lateDelete = await holding
  stale.child.kill('SIGSTOP')
  const kafka = await kafkaProxyForTest()
  const resending = kafka.holdRequest('EndTxn')
  await instance({ kafka: { brokers: kafka.brokers }, outbox: { batchRows: 1 } }).start()
  const commit = await resending
  lateDelete.release()
  await lateDelete.answered
  commit.release()
  await drained()
  await until(async () => expect((await received()).k0.join('')).toBe('0123401234'))
})

test('a relay that reads slowly through a takeover sends nothing of what it read', async () => {
  const { deimos, postgres, insert, startChild, drained, received } = await withChildRelay()
  await insert([['a', 'old']])
  const holding = postgres.holdReply('AS packed')
  const stale = startChild()
  const read = await holding
  stale.child.kill('SIGSTOP')
  await insert([['a', 'new']])
  await deimos.start()
  await drained()
  read.release()
  stale.child.kill('SIGCONT')
  await stale.printed('KAFKA_FENCED')
  await insert([['a', 'end']])
  await until(async () => expect(await received()).toEqual({ a: ['old', 'new', 'end'] }))
})

const STEPS = {
  'before the send': ({ kafka }) => kafka.holdRequest('Produce'),
  'after the send': ({ kafka }) => kafka.holdReply('Produce'),
  'before the record': ({ postgres }) => postgres.holdRequest('INSERT INTO deimos_relay_batches'),
  'after the record': ({ postgres }) => postgres.holdReply('INSERT INTO deimos_relay_batches'),
  'after the offset': ({ kafka }) => kafka.holdReply('TxnOffsetCommit'),
  'before the commit': ({ kafka }) => kafka.holdRequest('EndTxn'),
  'after the commit': ({ kafka }) => kafka.holdReply('EndTxn'),
  'before the delete': ({ postgres }) => postgres.holdRequest('DELETE FROM kafka_messages'),
  'after the delete': ({ postgres }) => postgres.holdReply('DELETE FROM kafka_messages'),
}

test.each(Object.keys(STEPS))('exactly once: a death %s loses and repeats nothing', async (step) => {
  const app = await withChildRelay({ delivery: 'exactly-once', batchRows: 10 })
  const rows = numbered(50)
  await app.insert(rows)
  const holding = STEPS[step](app)
  const relay = app.startChild()
  const held = await holding
  await kill(relay)
  held.drop()
  await app.deimos.start()
  await app.drained()
  await until(async () => expect(await app.received()).toEqual(expected(rows)))
})

test('exactly once: a death with several batches committed and not deleted repeats none', async () => {
  const app = await withChildRelay({ delivery: 'exactly-once', batchRows: 10 })
  await app.insert(numbered(60))
  const deletes = await gate(app.database, 'DELETE', { when: 'OLD.id > 10' })
  const relay = app.startChild()
  await until(async () => expect(await app.received()).toEqual(expected(numbered(30))))
  await kill(relay)
  await deletes.open({ fail: true })
  await app.deimos.start()
  await app.drained()
  await until(async () => expect(await app.received()).toEqual(expected(numbered(60))))
})

test('exactly once: a commit whose outcome is unknown is settled by the same relay', async () => {
  const kafka = await kafkaProxyForTest()
  const config = { kafka: { brokers: kafka.brokers, deliveryTimeoutMs: 2000 }, outbox: { delivery: 'exactly-once' } }
  const { deimos, insert, drained, received } = await outboxForTest({ config })
  await insert(numbered(20))
  const holding = kafka.holdReply('EndTxn')
  await deimos.start()
  await holding
  kafka.down()
  await nextEvent(deimos, 'relay.failed')
  kafka.up()
  await drained()
  await until(async () => expect(await received()).toEqual(expected(numbered(20))))
})

test('SIGTERM finishes the batch in hand, frees the leases and repeats nothing', async () => {
  const { deimos, kafka, insert, startChild, drained, received } = await withChildRelay({
    leaseMs: 600_000,
    batchRows: 10,
  })
  await insert(numbered(100))
  const holding = kafka.holdReply('Produce')
  const relay = startChild()
  const send = await holding
  relay.child.kill('SIGTERM')
  await relay.printed('Stopping')
  send.release()
  expect(await relay.exited).toMatchObject({ code: 0, stdout: '' })
  expect((await deimos.status()).outbox).toMatchObject([{ holder: null, pending: 80 }])
  await deimos.start()
  await drained()
  await until(async () => expect(await received()).toEqual(expected(numbered(100))))
})
