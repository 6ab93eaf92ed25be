import { expect, test } from 'vitest'
import { refusal, valuesOn } from '../producers/support.js'
import { runCli } from '../support/child.js'
import { deimosForTest } from '../support/deimos.js'
import { kafkaProxyForTest } from '../support/proxy.js'
import { brokers, unique } from '../support/services.js'
import { createTopic, withAdmin, writeTopic } from '../support/topics.js'

const exists = async (topic) => (await withAdmin((admin) => admin.listTopics())).includes(topic)

test('partitionCount asks the broker, and creates no topic', async () => {
  const deimos = deimosForTest()
  const missing = unique()
  expect(await deimos.partitionCount(await createTopic({ partitions: 4 }))).toBe(4)
  await expect(deimos.partitionCount(missing)).rejects.toMatchObject(refusal('TOPIC_NOT_FOUND', 'deimos topics sync'))
  await expect(deimos.partitionCount('a b')).rejects.toMatchObject(refusal('ARGUMENT_INVALID', 'a topic name'))
  expect(await exists(missing)).toBe(false)
})

test('a sync creates a topic as declared, and then finds it in step however the broker prints its values', async () => {
  const topic = unique()
  const config = {
    'cleanup.policy': 'delete, compact',
    'min.cleanable.dirty.ratio': 1,
    'retention.ms': 60_000,
    preallocate: false,
  }
  const deimos = deimosForTest({ topics: { [topic]: { partitions: 2, replicationFactor: 1, config } } })
  expect(await deimos.syncTopics({ dryRun: true })).toEqual([{ topic, state: 'missing', drift: [] }])
  expect(await exists(topic)).toBe(false)
  expect(await deimos.syncTopics()).toEqual([{ topic, state: 'created', drift: [] }])
  expect(await deimos.syncTopics()).toEqual([{ topic, state: 'in-step', drift: [] }])
  expect(await deimos.partitionCount(topic)).toBe(2)
})

test('a sync reports drift, and changes or deletes nothing', async () => {
  const [topic, undeclared] = await Promise.all([createTopic({ partitions: 1 }), createTopic({ partitions: 1 })])
  await writeTopic(topic, [{ value: '1' }])
  const config = { 'flush.ms': '9223372036854775806', 'retension.ms': 1 }
  const deimos = deimosForTest({ topics: { [topic]: { partitions: 3, replicationFactor: 2, config } } })
  const drift = [
    { setting: 'partitions', declared: '3', actual: '1' },
    { setting: 'replicationFactor', declared: '2', actual: '1' },
    { setting: 'flush.ms', declared: '9223372036854775806', actual: '9223372036854775807' },
    { setting: 'retension.ms', declared: '1', actual: null },
  ]
  for (const _ of [1, 2]) expect(await deimos.syncTopics()).toEqual([{ topic, state: 'drifted', drift }])
  expect([await valuesOn(topic), await exists(undeclared)]).toEqual([[1], true])
})

test('a topic that the broker refuses holds up no other, and an outage names the address', async () => {
  const topics = { [unique()]: { replicationFactor: 9 }, [unique()]: {} }
  expect(await deimosForTest({ topics }).syncTopics()).toMatchObject([
    { state: 'failed', error: expect.stringMatching(/replication/i) },
    { state: 'created' },
  ])
  const proxy = await kafkaProxyForTest()
  proxy.down()
  const syncing = deimosForTest({ topics, kafka: { brokers: proxy.brokers } }).syncTopics()
  await expect(syncing).rejects.toMatchObject(refusal('KAFKA_UNAVAILABLE', proxy.brokers[0]))
})

test('a bad declaration is refused with its path', () => {
  expect(() => deimosForTest({ topics: { 'a b': {} } })).toThrow('topics["a b"]: expected a topic name')
  expect(() => deimosForTest({ topics: { a: { partition: 1 } } })).toThrow('did you mean "partitions"?')
})

test('`deimos topics sync` prints a table, and with --check exits 1 on drift', async () => {
  const [fresh, drifted] = [unique(), await createTopic({ partitions: 1 })]
  const CONFIG = JSON.stringify({ kafka: { brokers }, topics: { [fresh]: {}, [drifted]: { partitions: 2 } } })
  const sync = (...flags) =>
    runCli(['topics', 'sync', '-c', 'test/topics/deimos.config.ts', ...flags], { env: { CONFIG } })
  const first = await sync()
  expect(first.code).toBe(0)
  expect(first.stdout).toMatch(new RegExp(`${fresh} +created\n${drifted} +drifted +partitions is 1, declared 2\n`))
  const checked = await sync('--check', '--json')
  expect(checked.code).toBe(1)
  expect(JSON.parse(checked.stdout).map(({ state }) => state)).toEqual(['in-step', 'drifted'])
})
