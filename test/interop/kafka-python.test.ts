import { beforeAll, describe, expect, onTestFinished, test } from 'vitest'
import { kafkaConfig } from '../../src/config/kafka-config.js'
import { CODEC_NAMES } from '../../src/kafka/compression.js'
import { createKafkaClient } from '../../src/kafka/create-client.js'
import { clientForTest, LIBRARIES, message, range, silent, transactional } from '../kafka/sending/support.js'
import { kafkaProxyForTest } from '../support/proxy.js'
import { confluentPython, runPython } from '../support/python.js'
import { brokers } from '../support/services.js'
import { createTopic, readTopic } from '../support/topics.js'

const READ = `
import json, sys
from confluent_kafka import Consumer, TopicPartition
given = json.load(sys.stdin)
consumer = Consumer({'bootstrap.servers': given['brokers'], 'group.id': given['topic'], 'check.crcs': True,
                     'isolation.level': 'read_committed', 'fetch.wait.max.ms': 20})
consumer.assign([TopicPartition(given['topic'], 0, 0)])
text = lambda value: None if value is None else value.decode()
read = []
while len(read) < given['count']:
    m = consumer.poll(30)
    if m is None or m.error(): sys.exit(f'After {len(read)} messages: {m and m.error()}')
    headers = [[name, text(value)] for name, value in m.headers() or []]
    read.append({'key': text(m.key()), 'value': text(m.value()), 'headers': headers, 'timestamp': m.timestamp()[1]})
print(json.dumps(read))
`

const WRITE = `
import json, sys
from confluent_kafka import Producer
given = json.load(sys.stdin)
producer = Producer({'bootstrap.servers': given['brokers'], 'linger.ms': 100, **given['config']})
producer.list_topics(given['topic'])
failures = []
for m in given['messages']:
    m['headers'] = [tuple(header) for header in m.get('headers', [])]
    producer.produce(given['topic'], on_delivery=lambda error, _: error and failures.append(error), **m)
if producer.flush(30) or failures: sys.exit(f'Not delivered: {failures}')
`

const python = (source, given) => runPython(source, { brokers: brokers.join(), ...given })

// Together they are larger than one block of any codec.
const samples = range(400).map((n) => ({
  key: n % 10 === 1 ? null : `clé-${n}`,
  value: n % 10 === 2 ? null : `${n} `.repeat(200),
  headers: [
    ['größe', `${n}`],
    ['twice', 'a'],
    ['twice', 'b'],
    ['none', null],
  ].slice(0, n % 5),
  timestamp: Date.now() - n,
}))

function encoded(topic, { key, value, headers, timestamp }) {
  const raw = {}
  for (const [name, text] of headers) {
    const bytes = text === null ? null : Buffer.from(text)
    raw[name] = name in raw ? [raw[name], bytes] : bytes
  }
  return message(topic, key, value, { headers: headers.length > 0 ? raw : undefined, timestamp })
}

beforeAll(confluentPython)

describe.each(CODEC_NAMES)('compression %s', (compression) => {
  test.each(LIBRARIES)('Python reads what we commit through %s, and not what we abort', async (client) => {
    const topic = await createTopic({ partitions: 1 })
    const sender = await transactional(clientForTest({ client, compression }))
    await sender.send([message(topic, 'k', 'aborted')])
    await sender.abort()
    await sender.send(samples.map((sample) => encoded(topic, sample)))
    await sender.commit()
    expect(await python(READ, { topic, count: samples.length })).toEqual(samples)
  })

  test('R07: we read what Python writes', async () => {
    const topic = await createTopic({ partitions: 1 })
    // librdkafka leaves out a codec that it thinks the broker lacks, so look at what it sent.
    const proxy = await kafkaProxyForTest()
    const plain = proxy
      .holdRequest(({ bytes }) => bytes.includes(samples[0].value))
      .then(({ release }) => release() ?? true)
    await python(WRITE, {
      brokers: proxy.brokers[0],
      topic,
      config: { 'compression.type': compression },
      messages: samples,
    })
    expect(await Promise.race([plain, false])).toBe(compression === 'none')
    const client = createKafkaClient(kafkaConfig.parse({ brokers }), silent)
    onTestFinished(() => client.close())
    const limits = { minBytes: 1, maxBytes: 2 ** 20, maxBytesPerPartition: 2 ** 20, maxWaitMs: 100 }
    const fetcher = client.fetcher({ isolation: 'read_committed', ...limits })
    const read = []
    while (read.length < samples.length) {
      const { messages } = await fetcher.fetch(
        { topic, partition: 0, offset: read.length },
        new AbortController().signal,
      )
      read.push(...messages.map(({ key, value, headers, timestamp }) => ({ topic, key, value, headers, timestamp })))
    }
    expect(read).toEqual(samples.map((sample) => encoded(topic, sample)))
  })
})

test.each([
  ['murmur2', 'murmur2_random'],
  ['crc32', 'consistent_random'],
])("our partitioner %s agrees with librdkafka's %s", async (partitioner, theirs) => {
  const topic = await createTopic({ partitions: 15 })
  const keys = ['TT0124', ...range(300).map((n) => `${'é'.repeat(n % 9)}${n}`)]
  await python(WRITE, { topic, config: { partitioner: theirs }, messages: keys.map((key) => ({ key, value: 'a' })) })
  await clientForTest({ partitioner })
    .sender()
    .send(keys.map((key) => message(topic, key, 'b')))
  const read = await readTopic(topic)
  const places = (of) =>
    Object.fromEntries(read.filter(({ value }) => `${value}` === of).map(({ key, partition }) => [key, partition]))
  expect(Object.keys(places('b'))).toHaveLength(keys.length)
  expect(places('b')).toEqual(places('a'))
})
