import { readFileSync } from 'node:fs'
import pg from 'pg'
import { afterAll, expect, test } from 'vitest'
import { internalsOf } from '../../src/internals.js'
import { checkDatabase } from '../../tasks/doctor/check-database.js'
import { outboxForTest } from '../outbox/support.js'
import { root } from '../support/child.js'
import { nextEvent } from '../support/deimos.js'
import { postgresUrl, unique } from '../support/services.js'
import { until } from '../support/until.js'
import { PRICES } from './support.js'

const manual = /```sql\n(-- Every role[^`]*`deimos outbox`[^`]*)```/.exec(
  readFileSync(`${root}docs/operations.md`, 'utf8'),
)[1]
const created = []

afterAll(async () => {
  const client = new pg.Client(postgresUrl)
  await client.connect()
  await client.query(`DROP ROLE ${created}`).finally(() => client.end())
})

/** A migrated database, and three roles that have no rights until `grant` runs the manual's SQL. */
async function restricted(options = {}) {
  const outbox = await outboxForTest(options)
  const roles = { app: unique('app'), relay: unique('relay'), poller: unique('poller') }
  for (const role of Object.values(roles)) {
    await outbox.database.rows(`CREATE ROLE ${role} LOGIN PASSWORD 'test'`)
    created.push(role)
  }
  const as = (name, config = {}) => {
    const database = Object.assign(new URL(outbox.database.url), { username: roles[name], password: 'test' }).href
    return outbox.instance({ database, ...config })
  }
  const grant = () => outbox.database.rows(manual.replace(/\b(app|relay|poller)(?=[,;])/g, (name) => roles[name]))
  return { ...outbox, roles, as, grant }
}

test.each(['at-least-once', 'exactly-once'])(
  "the manual's grants let an app publish and a relay send, park and retry: %s",
  async (delivery) => {
    const { as, grant, topic, received, drained } = await restricted({
      topic: { config: { 'max.message.bytes': 1000 } },
    })
    await grant()
    const [app, relay] = [as('app'), as('relay', { outbox: { delivery } })]
    const failures = []
    relay.on('relay.failed', ({ error }) => failures.push(error))
    const orders = app.producer({ topic, key: 'plain' })
    await orders.publish(1, { key: 'a' })
    await app.transaction(async (tx) => {
      await orders.publish(2, { key: 'a' })
      await tx.query('SELECT 1')
      await orders.publish('x'.repeat(5000), { key: 'b' })
      await orders.publish(3, { key: 'b' })
    })
    await Promise.all([nextEvent(relay, 'relay.parked'), relay.start()])
    await Promise.all([nextEvent(relay, 'relay.parked'), relay.parkedRows.retry({ all: true })])
    expect((await relay.status()).outbox).toMatchObject([{ parked: 1 }])
    await relay.parkedRows.discard({ all: true })
    await drained()
    await relay.stop()
    expect(await received()).toEqual({ a: ['1', '2'], b: ['3'] })
    expect(failures).toEqual([])
    await expect(app.transaction((tx) => tx.query('SELECT message FROM kafka_messages'))).rejects.toThrow(
      'permission denied',
    )
  },
)

test.each(['time', 'changes'])("the manual's grants let a poller run in %s mode", async (mode) => {
  const { as, grant, database, deimos, roles } = await restricted()
  await database.rows(
    `${PRICES}; GRANT SELECT ON prices TO ${roles.poller}; GRANT pg_read_all_stats TO ${roles.poller}`,
  )
  await grant()
  const poller = as('poller', { kafka: { client: 'memory' }, producers: { backend: 'kafka' } })
  const headers = ({ id }) => (id === 2 ? 'not headers' : undefined)
  const [, prices] = [deimos, poller].map((each) =>
    each.poller({ table: 'prices', topic: 'prices', key: { field: 'id' }, mode, runEveryMs: 10, headers }),
  )
  await deimos.migrate()
  const seen = { rows: 0, failures: [] }
  poller.on('poller.polled', ({ rows }) => {
    seen.rows += rows
  })
  poller.on('poller.failed', ({ error }) => seen.failures.push(error))
  await poller.start(['db-poller'])
  await until(() => seen.rows >= 2)
  await database.rows('INSERT INTO prices VALUES (3, now())')
  await until(() => seen.rows >= 3)
  await Promise.all([nextEvent(poller, 'poller.parked'), prices.retry({ all: true })])
  expect(await prices.discard({ all: true })).toBe(1)
  expect(seen.failures).toEqual([])
  expect((await checkDatabase(internalsOf(poller))).at(-1)).toMatchObject({ check: 'grants', result: 'ok' })
})

test("doctor passes the manual's roles, and its own GRANT statements mend one that lacks rights", async () => {
  const { as, grant, database, roles, topic } = await restricted()
  const problems = async (deimos) => (await checkDatabase(internalsOf(deimos))).filter(({ result }) => result !== 'ok')
  const [app, relay] = [as('app'), as('relay')]
  app.producer({ topic })
  expect(await problems(relay)).toMatchObject([{ check: 'migrations', result: 'failed' }])
  await grant()
  expect(await problems(relay)).toEqual([])
  expect(await problems(app)).toMatchObject([{ result: 'warning', detail: expect.stringContaining('relay') }])

  await database.rows(`REVOKE ALL ON deimos_relays, deimos_relay_batches_id_seq FROM ${roles.relay};
    REVOKE ALL ON kafka_messages, kafka_messages_id_seq FROM ${roles.app}`)
  for (const deimos of [relay, app]) {
    const failed = (await problems(deimos)).filter(({ result }) => result === 'failed')
    expect(failed).toHaveLength(1)
    await database.rows(failed[0].fix)
    expect((await problems(deimos)).filter(({ result }) => result === 'failed')).toEqual([])
  }
  await app.transaction(() => app.producer({ topic }).publishList([1, 2]))
})
