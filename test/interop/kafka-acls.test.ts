// Gives bob only what the manual's table of ACLs lists, and does each row's job as him.
import { readFileSync } from 'node:fs'
import kafkajs from 'kafkajs'
import { expect, test } from 'vitest'
import { internalsOf } from '../../src/internals.js'
import { checkKafka } from '../../tasks/doctor/check-kafka.js'
import { PASSWORD, startSecureKafka } from '../kafka/sending/secure-kafka.js'
import { PRICES } from '../observing/support.js'
import { root } from '../support/child.js'
import { deimosForTest, nextEvent } from '../support/deimos.js'
import { databaseForTest, supervisorForFile, unique } from '../support/services.js'
import { createTopic, withAdmin, writeTopic } from '../support/topics.js'
import { until } from '../support/until.js'

const { AclOperationTypes, AclPermissionTypes, AclResourceTypes, ResourcePatternTypes } = kafkajs
const kafka = await startSecureKafka(supervisorForFile())
const manual = readFileSync(`${root}docs/operations.md`, 'utf8').replace(/ +/g, ' ').split('## Kafka ACLs')[1]

/** The operations in the row that starts so, for the part of its last cell between semicolons. */
function listed(who, part = 0) {
  const row = manual.split('\n').find((line) => line.startsWith(`| ${who}`))
  return row
    .split('|')[3]
    .split(';')
    [part].match(/\b(Read|Write|Create|DescribeConfigs|Describe)\b/g)
}

/** A name that ends in `*` is a prefix. Resolves once the broker has the rules. */
function allow(type, name, operations, principal = 'User:bob') {
  const isPrefix = name.length > 1 && name.endsWith('*')
  const rule = {
    resourceType: AclResourceTypes[type],
    resourceName: isPrefix ? name.slice(0, -1) : name,
    resourcePatternType: ResourcePatternTypes[isPrefix ? 'PREFIXED' : 'LITERAL'],
    principal,
    host: '*',
    permissionType: AclPermissionTypes.ALLOW,
  }
  const codeOf = (operation) => AclOperationTypes[operation.replace('Configs', '_Configs').toUpperCase()]
  const acl = operations.map((operation) => ({ ...rule, operation: codeOf(operation) }))
  return withAdmin(async (admin) => {
    await admin.createAcls({ acl })
    await until(async () => (await admin.describeAcls(acl.at(-1))).resources.length > 0)
  }, kafka.brokers)
}

// This broker allows everything on a resource that has no rule.
for (const type of ['TOPIC', 'GROUP', 'TRANSACTIONAL_ID']) await allow(type, '*', ['All'], 'User:alice')
await allow('CLUSTER', 'kafka-cluster', ['All'], 'User:alice')

const sasl = { mechanism: 'plain', username: 'bob', password: PASSWORD }
const asBob = ({ kafka: more = {}, ...config } = {}) =>
  deimosForTest({ kafka: { brokers: [kafka.at.SASL], ssl: { ca: kafka.ca }, sasl, ...more }, ...config })
const asAdmin = () => deimosForTest({ kafka: { brokers: kafka.brokers } })
const newTopic = (name = unique()) => createTopic({ name, partitions: 1, at: kafka.brokers })
const denied = { code: 'KAFKA_DENIED' }

/** Resolves with the first event, or rejects with the error of the second. */
const outcome = (deimos, good, bad) =>
  Promise.race([nextEvent(deimos, good), nextEvent(deimos, bad).then(({ error }) => Promise.reject(error))])

test('a producer publishes, creates its topic and runs transactions, and cannot without its rules', async () => {
  const [topic, fresh, clientId] = [await newTopic(), unique(), unique()]
  await expect(asBob().producer({ topic }).publish(1)).rejects.toMatchObject(denied)
  await allow('TOPIC', topic, listed('Producers'))
  await allow('TOPIC', fresh, [...listed('Producers'), ...listed('Producers', 1)])
  await allow('TRANSACTIONAL_ID', `${clientId}-*`, listed('`deimos.kafkaTransaction`'))
  const deimos = asBob({ kafka: { clientId } })
  const orders = deimos.producer({ topic })
  await orders.publish(1)
  await deimos.kafkaTransaction(() => orders.publish(2))
  await deimos.producer({ topic: fresh }).publish(3)
})

test.each(['at-least-once', 'exactly-once'])('the relay sends, and so does a poller: %s', async (delivery) => {
  const [topic, prefix, database] = [await newTopic(), unique(), await databaseForTest()]
  await allow('TOPIC', topic, listed('Producers'))
  await allow('TRANSACTIONAL_ID', `${prefix}-*`, listed('The relay, and pollers'))
  if (delivery === 'exactly-once') {
    await allow('GROUP', `${prefix}-*`, listed('The relay with'))
    await allow('TOPIC', topic, listed('The relay with'))
  }
  const deimos = asBob({ database: database.url, outbox: { delivery, transactionalIdPrefix: prefix } })
  await database.rows(PRICES)
  deimos.poller({ table: 'prices', topic, key: { field: 'id' }, mode: 'time', runEveryMs: 50 })
  await deimos.migrate()
  await deimos.producer({ name: 'orders', topic, backend: 'outbox' }).publish(1)
  const done = [outcome(deimos, 'relay.sent', 'relay.failed'), outcome(deimos, 'producer.published', 'poller.failed')]
  await Promise.all([...done, deimos.start()])
  const reader = asAdmin()
  await until(async () => (await reader.tail(topic)).length === 3)
})

test('a consumer reads and makes a dead letter, which is replayed once that is allowed too', async () => {
  const [topic, groupId, deadLetter] = [await newTopic(), unique(), await newTopic()]
  await writeTopic(topic, [{ value: '1' }], kafka.brokers)
  const deimos = asBob()
  const consume = (_, { replayed }) => replayed || Promise.reject(new Error('not yet'))
  deimos.consumer({ topic, groupId, deadLetter, retry: { attempts: 1 }, refreshEveryMs: 100, consume })
  await allow('TOPIC', topic, listed('Consumers |'))
  await allow('GROUP', groupId, listed('Consumers |'))
  await allow('TOPIC', `${deadLetter}*`, listed('Consumers with'))
  await Promise.all([outcome(deimos, 'consumer.deadLetter', 'consumer.retry'), deimos.start()])
  await expect(deimos.deadLetters.replay({ all: true })).rejects.toMatchObject(denied)
  await allow('TOPIC', `${deadLetter}*`, listed('Replaying'))
  expect(await deimos.deadLetters.replay({ all: true })).toBe(1)
  await until(async () => (await deimos.deadLetters.list()).length === 0)
})

test('status counts lag and dead letters; offsets are reset, and a topic is tailed', async () => {
  const [topic, groupId, deadLetter] = [await newTopic(), unique(), await newTopic()]
  await writeTopic(topic, [{ value: '{' }, { value: '{' }], kafka.brokers)
  const [owner, deimos] = [asAdmin(), asBob()]
  for (const each of [owner, deimos]) each.consumer({ topic, groupId, deadLetter, consume() {} })
  await owner.start()
  await until(async () => (await owner.deadLetters.list()).length === 2)
  await owner.stop()
  await owner.deadLetters.discard({ ids: [`${deadLetter}/0/0`] })
  await allow('TOPIC', topic, listed('`deimos status`'))
  await allow('GROUP', groupId, listed('`deimos status`'))
  await allow('TOPIC', `${deadLetter}*`, listed('`deimos status`', 1))
  expect((await deimos.status()).consumers).toMatchObject([{ offset: 2, lag: 0, deadLetters: 1 }])
  await allow('TOPIC', topic, listed('`deimos tail`'))
  expect(await deimos.tail(topic)).toHaveLength(2)
  await allow('GROUP', groupId, listed('`deimos offsets reset`'))
  await internalsOf(deimos).runtime.kafka.admin.setGroupOffsets(groupId, [{ topic, partition: 0, offset: 0 }])
})

test('topics are synced', async () => {
  const topic = unique()
  const deimos = asBob({ topics: { [topic]: { config: { 'retention.ms': 600_000 } } } })
  await allow('TOPIC', topic, listed('`deimos topics sync`'))
  const reports = [...(await deimos.syncTopics()), ...(await deimos.syncTopics())]
  expect(reports.map(({ state }) => state)).toEqual(['created', 'in-step'])
})

test("doctor passes with its rules, and names a group and a replay topic that the consumer's rules leave out", async () => {
  const [topic, deadLetter, groupId, prefix] = [await newTopic(), await newTopic(), unique(), unique()]
  const config = { database: (await databaseForTest()).url, outbox: { transactionalIdPrefix: prefix } }
  const deimos = asBob({
    ...config,
    producers: { backend: 'outbox' },
    topics: { [topic]: { config: { 'retention.ms': 1 } } },
  })
  deimos.consumer({ topic, groupId, deadLetter, consume() {} })
  const failures = async () =>
    (await checkKafka(internalsOf(deimos))).filter(({ result }) => result === 'failed').map(({ detail }) => detail)
  for (const name of [topic, deadLetter]) await allow('TOPIC', name, listed('`deimos doctor`'))
  await allow('TRANSACTIONAL_ID', `${prefix}-doctor`, listed('`deimos doctor`', 2))
  expect(await failures()).toEqual([expect.stringContaining('.deimos-replay.'), expect.stringContaining(groupId)])
  await allow('TOPIC', `${deadLetter}*`, listed('`deimos doctor`'))
  await allow('GROUP', groupId, listed('`deimos doctor`', 1))
  expect(await failures()).toEqual([])
})
