import { inspect } from 'node:util'
import { Deimos, DeimosError, isDeimosError, mergeConfig } from 'deimos-ts'
import { expect, test } from 'vitest'
import { freePort } from '../../scripts/services/server-process.js'
import { internalsOf } from '../../src/internals.js'
import { deimosForTest } from '../support/deimos.js'
import { brokers, databaseForTest } from '../support/services.js'
import { createTopic, readTopic } from '../support/topics.js'

test.each([
  [{ outbox: { leaseMs: -1 } }, 'outbox.leaseMs'],
  [{ outbox: { leasMs: 1000 } }, 'outbox: unknown option "leasMs" (did you mean "leaseMs"?)'],
  [{ kafka: { brokers: ['nowhere'] } }, 'kafka.brokers[0]: expected "host:port"'],
  [{ kafka: { requestTimeoutMs: 0 } }, 'kafka.requestTimeoutMs'],
  [{ producers: { backend: 'outbx' } }, 'producers.backend'],
  [{ outbox: { delivery: 'exactly-once', fencing: false } }, 'outbox.fencing'],
  [{ database: 'mysql://user:hunter2@host/db' }, 'database: expected a "postgres://"'],
  [{ logger: {} }, 'logger: expected an object with the methods'],
])('refuses %j at once, with the path', (config, text) => {
  const create = () => new Deimos(config)
  expect(create).toThrow(expect.objectContaining({ code: 'CONFIG_INVALID', message: expect.stringContaining(text) }))
  expect(create).not.toThrow('hunter2')
})

test('prints as plain data, with its defaults and without secrets', () => {
  const { config } = new Deimos({
    kafka: {
      brokers: ['a:1'],
      ssl: { key: 'hunter2' },
      sasl: { mechanism: 'plain', username: 'me', password: 'hunter2' },
    },
    producers: { backend: { publish() {}, apiKey: 'hunter2' } },
    metrics: { provider: [{ increment() {}, gauge() {}, histogram() {}, time() {}, apiKey: 'hunter2' }] },
    database: 'postgres://me:hunter2@host/db?sslpassword=hunter2',
    schemas: {
      registryUrl: 'https://hunter2@registry.example',
      registry: { auth: { token: 'hunter2' }, headers: { 'x-key': 'hunter2' }, ssl: { passphrase: 'hunter2' } },
    },
  })
  expect(JSON.stringify(config)).not.toContain('hunter2')
  expect(JSON.parse(JSON.stringify(config))).toEqual(config)
  expect(config).toMatchObject({
    kafka: { sasl: { username: 'me' } },
    outbox: { leaseMs: 10_000 },
    producers: { backend: '[Object]', topicPrefix: '' },
  })
})

test('merges sections, and replaces lists and credentials whole', () => {
  const merged = mergeConfig(
    {
      kafka: { brokers: ['a:1', 'b:1'], clientId: 'shop', sasl: { mechanism: 'plain', username: 'u', password: 'p' } },
    },
    undefined,
    { kafka: { brokers: ['c:1'], sasl: { mechanism: 'oauthbearer', token: 't' } } },
  )
  expect(merged).toEqual({
    kafka: { brokers: ['c:1'], clientId: 'shop', sasl: { mechanism: 'oauthbearer', token: 't' } },
  })
})

test('calls a function that stands for a value only when the value is needed', async () => {
  const [database, topic] = await Promise.all([databaseForTest(), createTopic()])
  const asked = []
  const from = (name, value) => async () => asked.push(name) && value
  const deimos = deimosForTest({
    kafka: { brokers: from('brokers', brokers) },
    database: from('database', database.url),
  })
  expect(asked).toEqual([])
  await deimos.migrate()
  await deimos.producer({ topic }).publish(1)
  expect([[...new Set(asked)], (await readTopic(topic)).length]).toEqual([['database', 'brokers'], 1])
})

test("logs to the app's own logger", async () => {
  const lines = []
  const log = (fields, message) => lines.push({ ...fields, message })
  const deimos = deimosForTest({
    database: (await databaseForTest()).url,
    logger: { debug: log, info: log, warn: log, error: log },
  })
  await deimos.migrate()
  await deimos.start()
  expect(lines).toContainEqual({ worker: 'db-producer', message: 'Started' })
})

test("the app's own logger gets no values that a driver hung on an error", () => {
  const lines = []
  const log = ({ err }) => lines.push(err)
  const { logger } = internalsOf(new Deimos({ logger: { debug: log, info: log, warn: log, error: log } })).runtime
  logger.error(
    { err: Object.assign(new Error('duplicate', { cause: 'hunter2' }), { code: '23505', detail: 'hunter2' }) },
    'Failed',
  )
  expect(lines).toMatchObject([{ message: 'duplicate', code: '23505' }])
  expect(inspect(lines)).not.toContain('hunter2')
})

test('an error has a code, a cause and whether to retry', async () => {
  const address = `127.0.0.1:${await freePort()}`
  const error = await deimosForTest({ database: `postgres://me:hunter2@${address}/db` })
    .migrate()
    .catch((thrown) => thrown)
  expect(error).toBeInstanceOf(DeimosError)
  expect(isDeimosError(error, 'DATABASE_UNAVAILABLE')).toBe(true)
  expect(error).toMatchObject({
    retriable: true,
    cause: { code: 'ECONNREFUSED' },
    message: expect.stringContaining(address),
  })
  expect(error.message).not.toContain('hunter2')
})
