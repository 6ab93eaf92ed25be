import { expect, onTestFinished, test } from 'vitest'
import { internalsOf } from '../../src/internals.js'
import { startFakeRegistry } from '../../src/testing/fake-registry.js'
import { checkDatabase } from '../../tasks/doctor/check-database.js'
import { checkKafka } from '../../tasks/doctor/check-kafka.js'
import { checkSchemas } from '../../tasks/doctor/check-schemas.js'
import { outboxForTest } from '../outbox/support.js'
import { folderOf, record } from '../schema-backends/support.js'
import { runCli } from '../support/child.js'
import { deimosForTest } from '../support/deimos.js'
import { kafkaProxyForTest, proxyForTest } from '../support/proxy.js'
import { databaseForTest, unique } from '../support/services.js'
import { createTopic, withAdmin } from '../support/topics.js'
import { configFlag } from './support.js'

const failure = (check, detail, fix) => ({
  check,
  result: 'failed',
  detail: expect.stringContaining(detail),
  fix: expect.stringContaining(fix),
})

async function registryForTest() {
  const registry = await startFakeRegistry()
  onTestFinished(() => registry.close())
  const schemas = (fields, more = {}) => {
    const path = folderOf({ 'order.avsc': record('Order', fields) })
    return { backend: 'avro-registry', registryUrl: registry.url, path, registry: { retries: 0, ...more } }
  }
  return { registry, schemas }
}

test('the command passes a sound set-up, and reports a schema that keeps the config from loading', async () => {
  const [{ database, topic }, { schemas }] = await Promise.all([outboxForTest(), registryForTest()])
  const config = { database: database.url, schemas: schemas({ id: 'long' }), producers: { backend: 'outbox' } }
  const [sound, broken] = await Promise.all([
    runCli(['doctor', '--json', ...configFlag(config, `deimos.producer({ topic: '${topic}', schema: 'Order' })`)]),
    runCli(['doctor', ...configFlag(config, `deimos.producer({ topic: '${topic}', schema: 'Ordr' })`)]),
  ])
  const checks = [
    'broker',
    'topics',
    'transactions',
    'database',
    'migrations',
    'grants',
    'schemas',
    'registry',
    'subjects',
  ]
  expect(JSON.parse(sound.stdout)).toMatchObject({
    ok: true,
    findings: checks.map((check) => ({ check, result: 'ok' })),
  })
  expect([sound.code, broken.code]).toEqual([0, 1])
  expect(broken.stdout).toMatch(/^FAILED +config .*Ordr.*\n +Fix: .*\n\n1 of 1 checks failed/)
})

test('a broker, a database and a registry that are down each get their fix, and no password is shown', async () => {
  const database = await databaseForTest()
  const url = Object.assign(new URL(database.url), { password: 'hunter2' }).href
  const [kafka, postgres, { registry, schemas }] = await Promise.all([
    kafkaProxyForTest(),
    proxyForTest(url),
    registryForTest(),
  ])
  await Promise.all([kafka.down(), postgres.down(), registry.setAvailable(false)])
  const features = internalsOf(
    deimosForTest({ kafka: { brokers: kafka.brokers }, database: postgres.url, schemas: schemas({}) }),
  )
  const findings = (await Promise.all([checkKafka, checkDatabase, checkSchemas].map((check) => check(features)))).flat()
  expect(findings.filter(({ result }) => result !== 'skipped')).toEqual([
    failure('broker', kafka.brokers[0], 'kafka.brokers'),
    failure('database', 'not available', '"database"'),
    failure('registry', 'registry', 'schemas.registryUrl'),
  ])
  expect(JSON.stringify(findings)).not.toContain('hunter2')
})

test('a database that is not migrated, read-only or absent is named', async () => {
  const database = await databaseForTest()
  const check = (config) => checkDatabase(internalsOf(deimosForTest(config)))
  expect(await check({ database: database.url })).toContainEqual(failure('migrations', '001-outbox', 'deimos migrate'))
  await database.rows(`ALTER DATABASE ${database.name} SET default_transaction_read_only = on`)
  expect(await check({ database: database.url })).toContainEqual(failure('database', 'read-only', 'primary'))
  expect(await check({})).toMatchObject([{ result: 'skipped' }])
})

test('missing and drifted topics are named, and none is created', async () => {
  const [short, declared, written, read] = [await createTopic({ partitions: 1 }), unique(), unique(), unique()]
  const deimos = deimosForTest({ topics: { [short]: { partitions: 4 }, [declared]: {} } })
  deimos.producer({ topic: written })
  deimos.consumer({ topic: read, groupId: 'g', consume() {} })
  expect((await checkKafka(internalsOf(deimos))).slice(1)).toEqual([
    { ...failure('topics', `${short} has partitions 1, not 4`, 'Alter'), result: 'warning' },
    failure('topics', declared, 'deimos topics sync'),
    { ...failure('topics', written, 'deimos topics sync'), result: 'warning' },
    failure('topics', read, 'Check the name'),
    expect.objectContaining({ check: 'groups', result: 'ok' }),
  ])
  const topics = await withAdmin((admin) => admin.listTopics())
  expect([declared, written, read].filter((topic) => topics.includes(topic))).toEqual([])
})

test('a schema that the registry would refuse, or does not have, is named, and none is registered', async () => {
  const { schemas } = await registryForTest()
  const app = (...given) => {
    const deimos = deimosForTest({ schemas: schemas(...given), producers: { backend: 'test' } })
    const orders = deimos.producer({ topic: 'orders', schema: 'Order' })
    return { orders, check: async () => (await checkSchemas(internalsOf(deimos))).at(-1) }
  }
  expect((await app({ id: 'long' }).check()).result).toBe('ok')
  const strict = app({ id: 'long' }, { autoRegister: false })
  expect(await strict.check()).toEqual(failure('subjects', 'not registered under orders-value', 'autoRegister'))
  await app({ id: 'long' }).orders.publish({ id: 1 })
  expect((await strict.check()).result).toBe('ok')
  expect(await app({ id: 'long', added: 'string' }).check()).toEqual(
    failure('subjects', 'not compatible with orders-value', 'default'),
  )
})

test('a broken schema file is named, even if nothing uses it', async () => {
  const path = folderOf({ 'order.avsc': record('Order', {}), 'broken.avsc': record('Broken', { id: 'lng' }) })
  const deimos = deimosForTest({ schemas: { backend: 'avro-local', path } })
  deimos.producer({ topic: 'orders', schema: 'Order' })
  expect(await checkSchemas(internalsOf(deimos))).toContainEqual(failure('schemas', 'broken.avsc', path))
})

test('a dead-letter topic that is compacted, or missing, is named', async () => {
  const [topic, compacted] = [await createTopic(), await createTopic({ config: { 'cleanup.policy': 'compact' } })]
  const missing = unique()
  const deimos = deimosForTest()
  for (const deadLetter of [compacted, missing]) deimos.consumer({ topic, groupId: unique(), deadLetter, consume() {} })
  expect((await checkKafka(internalsOf(deimos))).filter(({ result }) => result !== 'ok')).toMatchObject([
    { check: 'topics', detail: expect.stringContaining(missing) },
    failure('dead letters', compacted, 'cleanup.policy'),
  ])
})
