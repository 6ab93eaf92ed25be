import { expect, onTestFinished, test } from 'vitest'
import { startScript } from '../support/child.js'
import { brokers, databaseForTest, unique } from '../support/services.js'
import { readTopic, withAdmin, writeTopic } from '../support/topics.js'
import { until } from '../support/until.js'

async function billingForTest() {
  const database = await databaseForTest()
  const name = unique('billing')
  const env = { BILLING_BROKERS: brokers.join(), BILLING_DATABASE: database.url, BILLING_NAME: name }
  return {
    database,
    name,
    async start() {
      const app = startScript('examples/nestjs/main.ts', [], { env })
      await app.printed('Waiting for payments')
      return app
    },
    pay: (...ids) =>
      writeTopic(
        `${name}.payments`,
        ids.map((invoiceId) => ({ partition: 0, value: JSON.stringify({ invoiceId, cents: 500 }) })),
      ),
    receipts: async () => (await readTopic(`${name}.receipts`)).map(({ value }) => JSON.parse(value).invoiceId).sort(),
  }
}

test('the NestJS example consumes with injected services, and its shutdown waits for the handler', async () => {
  const { database, name, start, pay, receipts } = await billingForTest()
  const app = await start()
  await pay(1, 1, 2)
  await until(async () => expect(await receipts()).toEqual([1, 2]))

  const blocker = await database.pool.connect()
  onTestFinished(() => blocker.release())
  await blocker.query('BEGIN; LOCK paid_invoices')
  await pay(3)
  const waiting = "SELECT FROM pg_locks WHERE NOT granted AND relation = 'paid_invoices'::regclass"
  await until(async () => (await database.rows(waiting)).length > 0)
  app.child.kill('SIGTERM')
  await app.printed('Waiting for running handlers')
  await blocker.query('COMMIT')

  // Nest raises the signal again once its hooks have run.
  expect(await app.exited).toMatchObject({
    signal: 'SIGTERM',
    stderr: expect.not.stringMatching(/"level":[45]0|Error/),
  })
  expect(await database.rows('SELECT id FROM paid_invoices ORDER BY id')).toEqual([{ id: 1 }, { id: 2 }, { id: 3 }])
  await withAdmin(async (admin) => {
    const [{ partitions }] = await admin.fetchOffsets({ groupId: name, topics: [`${name}.payments`] })
    expect(partitions.find(({ partition }) => partition === 0).offset).toBe('4')
    expect((await admin.describeGroups([name])).groups[0].members).toEqual([])
  })

  await start()
  await until(async () => expect(await receipts()).toEqual([1, 2, 3]))
}, 180_000)
