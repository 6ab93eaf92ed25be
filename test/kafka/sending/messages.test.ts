import { randomBytes } from 'node:crypto'
import fc from 'fast-check'
import { expect, test } from 'vitest'
import { kafkaConfig } from '../../../src/config/kafka-config.js'
import { sizeAlone } from '../../../src/kafka/message-size.js'
import { unique } from '../../support/services.js'
import { createTopic, readTopic, withAdmin, writeTopic } from '../../support/topics.js'
import { until } from '../../support/until.js'
import { clientForTest, codes, failure, message, range, transactional, values } from './support.js'

const bytes = fc.uint8Array({ maxLength: 200, size: 'max' }).map((array) => Buffer.from(array))
const headerName = fc.string({ unit: 'grapheme', maxLength: 8 }).map((name) => `h${name}`)
const headerValue = fc.oneof(bytes, fc.array(bytes, { minLength: 2, maxLength: 3 }))
const fields = fc.record({
  key: fc.option(bytes),
  value: fc.option(bytes),
  headers: fc.dictionary(headerName, headerValue, { maxKeys: 3, noNullPrototype: true }),
  timestamp: fc.integer({ min: 0, max: Date.UTC(2020, 0) }),
})

test.each(['none', 'gzip'])('any message reads back the same, with compression %s', async (compression) => {
  const topic = await createTopic({ partitions: 1, config: { 'retention.ms': -1 } })
  const sent = fc.sample(fields, { seed: 7, numRuns: 300 })
  const sender = clientForTest({ compression }).sender()
  expect(await sender.send(sent.map((each) => ({ topic, ...each })))).toEqual([])
  const read = await readTopic(topic)
  const comparable = read.map(({ key, value, headers, timestamp }) => ({ key, value, headers, timestamp: +timestamp }))
  expect(comparable).toEqual(sent)
})

test('murmur2 puts any key where the Java-compatible partitioner of kafkajs does', async () => {
  const topic = await createTopic({ partitions: 7 })
  const keys = fc.sample(bytes, { seed: 8, numRuns: 300 })
  await writeTopic(
    topic,
    keys.map((key) => ({ key, value: 'theirs' })),
  )
  await clientForTest()
    .sender()
    .send(keys.map((key) => message(topic, key, 'ours')))
  const read = await readTopic(topic)
  const places = (of) => read.filter(({ value }) => `${value}` === of).map(({ key, partition }) => [partition, key])
  expect(places('ours')).toHaveLength(300)
  expect(places('ours')).toEqual(places('theirs'))
})

test.each(['none', 'lz4'])(
  'the size limit is exactly that of a stock broker, with compression %s',
  async (compression) => {
    const topic = await createTopic({ partitions: 1 })
    const headers = { h: Buffer.from('v') }
    const sized = (length) => message(topic, null, randomBytes(length), { headers })
    const most = kafkaConfig.parse({}).maxMessageBytes - (sizeAlone(sized(1_048_000)) - 1_048_000)
    // The second leaves the verdict to the broker.
    for (const config of [{}, { maxMessageBytes: 2_000_000 }]) {
      const sender = clientForTest({ compression, ...config }).sender()
      expect(codes(await sender.send([sized(most), sized(most + 1)]))).toEqual([[1, 'MESSAGE_TOO_LARGE']])
    }
  },
)

test('keyless messages reach every partition', async () => {
  const topic = await createTopic({ partitions: 3 })
  const sender = clientForTest().sender()
  for (const n of range(3)) await sender.send([message(topic, null, `${n}`)])
  expect((await readTopic(topic)).map(({ partition }) => partition)).toEqual([0, 1, 2])
})

test('a partitioner that throws, or gives no partition, refuses only that message', async () => {
  const topic = await createTopic({ partitions: 1 })
  const sender = clientForTest({ partitioner: (key) => JSON.parse(`${key}`) }).sender()
  const refusals = await sender.send(['{', '"0"', '0.5', '1', '0'].map((key) => message(topic, key, key)))
  expect(codes(refusals)).toEqual(range(4).map((index) => [index, 'MESSAGE_REFUSED']))
  expect(values(await readTopic(topic))).toEqual(['0'])
})

test('a partition that was added since the last send is found', async () => {
  const topic = await createTopic({ partitions: 1 })
  const sender = clientForTest().sender()
  await sender.send([message(topic, 'k', 'old')])
  await withAdmin(async (admin) => {
    await admin.createPartitions({ topicPartitions: [{ topic, count: 2 }] })
    await until(async () => (await admin.fetchTopicMetadata({ topics: [topic] })).topics[0].partitions.length === 2)
  })
  expect(await sender.send([message(topic, 'k', 'new', { partition: 1 })])).toEqual([])
  expect(values(await readTopic(topic))).toEqual(['old', 'new'])
})

test('sending goes on after the topic was deleted and made again, smaller', async () => {
  const topic = await createTopic({ partitions: 15 })
  const sender = clientForTest({ deliveryTimeoutMs: 10_000 }).sender()
  await sender.send([message(topic, 'TT0124', 'old'), message(topic, 'k', 'old', { partition: 0 })])
  await withAdmin((admin) => admin.deleteTopics({ topics: [topic] }))
  await createTopic({ name: topic, partitions: 1 })
  const error = await failure(sender.send([message(topic, 'TT0124', 'lost')]))
  expect(error).toMatchObject({ code: 'TOPIC_NOT_FOUND', message: expect.stringContaining('partition 10') })
  expect(await sender.send([message(topic, 'TT0124', 'new')])).toEqual([])
  expect(values(await readTopic(topic))).toEqual(['new'])
})

test('bad arguments and settings are named at once', async () => {
  const client = clientForTest()
  const send = (own, topic = 't') => failure(own.sender().send([message(topic, 'k', 'v')]))
  const named = (code, text) => ({ code, message: expect.stringContaining(text) })
  expect(await send(client, 'a b')).toMatchObject(named('ARGUMENT_INVALID', '"a b" is not a topic name'))
  expect(await send(clientForTest({ brokers: undefined }))).toMatchObject(named('CONFIG_INVALID', 'kafka.brokers'))
  const badPort = clientForTest({ brokers: () => ['127.0.0.1:70000'] })
  expect(await send(badPort)).toMatchObject(named('CONFIG_INVALID', 'host:port'))
  const path = clientForTest({ ssl: { key: 'client.key', cert: 'client.pem' } })
  expect(await send(path)).toMatchObject(named('CONFIG_INVALID', 'not as paths'))
  const tooLong = failure(transactional(client, { transactionTimeoutMs: 86_400_000 }))
  expect(await tooLong).toMatchObject(named('CONFIG_INVALID', 'transaction.max.timeout.ms'))
  const offsets = (await transactional(client)).sendOffsets(unique(), [{ topic: 't', partition: 0, offset: 1.5 }])
  expect(await failure(offsets)).toMatchObject(named('ARGUMENT_INVALID', 'offset 1.5'))
})
