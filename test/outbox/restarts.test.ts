import { beforeAll, expect, test } from 'vitest'
import { startKafka } from '../../scripts/services/kafka.js'
import { startPostgres } from '../../scripts/services/postgres.js'
import { startWith } from '../support/child.js'
import { supervisorForFile } from '../support/services.js'
import { until } from '../support/until.js'
import { expectAtLeastOnce, expected, gate, numbered, outboxForTest } from './support.js'

const supervisor = supervisorForFile()
let kafka
let postgres

beforeAll(async () => {
  ;[kafka, postgres] = await Promise.all([startKafka(supervisor), startPostgres(supervisor)])
})

async function withRelay(outbox) {
  const config = { kafka: { brokers: kafka.brokers, deliveryTimeoutMs: 1000 }, outbox: { batchRows: 20, ...outbox } }
  const app = await outboxForTest({ config, topic: { at: kafka.brokers }, serverUrl: postgres.url })
  return { ...app, start: () => startWith({ ...config, database: app.database.url }, ['db-producer']) }
}

test('a relay outlives a crash of the broker in the middle of a backlog', async () => {
  const { deimos, database, producer, insert, start, drained, received } = await withRelay({})
  await insert(numbered(200))
  const deletes = await gate(database, 'DELETE')
  const relay = start()
  await deletes.reached()
  await kafka.processes[0].kill('SIGKILL')
  await deletes.open()
  for (const [key, value] of numbered(20, 5, 200))
    await deimos.transaction(() => producer.publish(Number(value), { key }))
  await relay.printed('KAFKA_UNAVAILABLE')
  await kafka.processes[0].start()
  await drained()
  await until(async () => expectAtLeastOnce(await received(), numbered(220)))
  expect(await deimos.parkedRows.list()).toEqual([])
})

test('a relay outlives a crash of the database between a send and its delete, exactly once', async () => {
  const { deimos, database, producer, insert, start, drained, received } = await withRelay({ delivery: 'exactly-once' })
  await insert(numbered(200))
  const deletes = await gate(database, 'DELETE')
  const relay = start()
  await deletes.reached()
  const interrupted = deimos.transaction(async () => {
    await producer.publish(-1, { key: 'k0' })
    await postgres.process.kill('SIGQUIT')
  })
  await expect(interrupted).rejects.toMatchObject({ code: 'DATABASE_UNAVAILABLE' })
  await relay.printed('DATABASE_UNAVAILABLE')
  await postgres.process.start()
  await producer.publish(200, { key: 'k0' })
  await drained()
  await until(async () => expect(await received()).toEqual(expected(numbered(201))))
  relay.child.kill('SIGTERM')
  expect((await relay.exited).code).toBe(0)
})
