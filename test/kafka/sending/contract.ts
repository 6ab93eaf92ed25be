import { expect, test } from 'vitest'
import { unique } from '../../support/services.js'
import { until } from '../../support/until.js'
import { codes, failure, message, range, transactional, values } from './support.js'

/** What src/kafka/sender.ts promises. `open(config)` gives a `client`, and ways to make and read its topics. */
export function sendingContract(open) {
  test('writes keys, values, tombstones, headers, timestamps and partitions as given', async () => {
    const { client, createTopic, readTopic } = open()
    const topic = await createTopic({ partitions: 2 })
    const now = Date.now()
    const headers = { één: Buffer.from('1'), twice: [Buffer.from('a'), Buffer.from('b')], empty: Buffer.alloc(0) }
    const refusals = await client
      .sender()
      .send([
        message(topic, 'k', 'v', { partition: 1, headers, timestamp: now }),
        message(topic, 'k', null, { partition: 1, timestamp: 5 }),
        message(topic, null, '', { partition: 1 }),
      ])
    expect(refusals).toEqual([])
    const read = await readTopic(topic)
    expect(read).toMatchObject([
      { partition: 1, key: Buffer.from('k'), value: Buffer.from('v'), headers },
      { partition: 1, key: Buffer.from('k'), value: null },
      { partition: 1, key: null, value: Buffer.alloc(0) },
    ])
    expect(read.slice(0, 2).map(({ timestamp }) => Number(timestamp))).toEqual([now, 5])
    expect(Number(read[2].timestamp)).toBeGreaterThanOrEqual(now)
  })

  test('R06: 1,000 concurrent sends each arrive once, in call order', async () => {
    const { client, createTopic, readTopic } = open()
    const topic = await createTopic({ partitions: 2 })
    const sender = client.sender()
    const sends = []
    for (const n of range(1000)) {
      sends.push(sender.send([message(topic, `k${n % 7}`, `${n}`)]))
      if (n % 50 === 0) await new Promise(setImmediate)
    }
    expect((await Promise.all(sends)).flat()).toEqual([])
    const read = await readTopic(topic)
    for (const k of range(7)) {
      const expected = range(1000).filter((n) => n % 7 === k)
      expect(values(read.filter(({ key }) => `${key}` === `k${k}`))).toEqual(expected.map(String))
    }
  })

  test.each([
    ['murmur2', 10],
    ['crc32', 9],
    [(key, count) => count - key.length, 9],
  ])('R08: partitioner %s puts TT0124 on partition %i of 15, as key or partition key', async (partitioner, at) => {
    const { client, createTopic, readTopic } = open({ partitioner })
    const topic = await createTopic({ partitions: 15 })
    await client.sender().send([message(topic, 'TT0124', 'a'), message(topic, 'x', 'b', { partitionKey: 'TT0124' })])
    expect((await readTopic(topic)).map(({ partition }) => partition)).toEqual([at, at])
  })

  test('R09: 2,000 messages of 1 KB for one partition are split by bytes, in order', async () => {
    const { client, createTopic, readTopic } = open()
    const topic = await createTopic({ partitions: 1 })
    const sent = range(2000).map((n) => `${n}`.padEnd(1024))
    expect(await client.sender().send(sent.map((value) => message(topic, 'k', value)))).toEqual([])
    expect(values(await readTopic(topic))).toEqual(sent)
  })

  test('R10: a message over 1 MB fails alone, and later sends work', async () => {
    const { client, createTopic, readTopic } = open()
    const topic = await createTopic({ partitions: 1 })
    const sender = client.sender()
    const large = await sender.send([message(topic, 'k', Buffer.alloc(1_100_000))])
    expect(codes(large)).toEqual([[0, 'MESSAGE_TOO_LARGE']])
    expect(await sender.send([message(topic, 'k', 'small')])).toEqual([])
    expect(values(await readTopic(topic))).toEqual(['small'])
  })

  test("narrows a batch past the topic's own limit to the message at fault, and holds its key", async () => {
    const { client, createTopic, readTopic } = open()
    const topic = await createTopic({ partitions: 1, config: { 'max.message.bytes': 2000 } })
    const messages = range(100).map((n) => message(topic, `k${n % 30}`, `${n}`.padEnd(n === 35 ? 3000 : 100)))
    expect(codes(await client.sender().send(messages))).toEqual([
      [35, 'MESSAGE_TOO_LARGE'],
      [65, 'MESSAGE_HELD'],
      [95, 'MESSAGE_HELD'],
    ])
    expect(values(await readTopic(topic)).map(Number)).toEqual(range(100).filter((n) => ![35, 65, 95].includes(n)))
  })

  test('refuses only the keyless messages for a compacted topic', async () => {
    const { client, createTopic, readTopic } = open()
    const topic = await createTopic({ partitions: 1, config: { 'cleanup.policy': 'compact' } })
    const messages = range(20).map((n) => message(topic, n % 8 === 3 ? null : `k${n}`, `${n}`))
    expect(codes(await client.sender().send(messages))).toEqual([3, 11, 19].map((n) => [n, 'MESSAGE_REFUSED']))
    expect(values(await readTopic(topic)).map(Number)).toEqual(range(20).filter((n) => n % 8 !== 3))
  })

  test('refuses a partition that does not exist and a timestamp that is none, holding the key in that topic only', async () => {
    const { client, createTopic, readTopic } = open()
    const [topic, other] = await Promise.all([createTopic({ partitions: 1 }), createTopic({ partitions: 1 })])
    const refusals = await client
      .sender()
      .send([
        message(topic, 'a', '0'),
        message(topic, 'a', '1', { partition: 1 }),
        message(other, 'a', '2'),
        message(topic, 'a', '3'),
        message(topic, 'b', '4', { timestamp: Number.NaN }),
        message(topic, 'c', '5', { partition: -1 }),
        message(topic, 'd', '6'),
      ])
    expect(codes(refusals)).toEqual([
      [1, 'MESSAGE_REFUSED'],
      [3, 'MESSAGE_HELD'],
      [4, 'MESSAGE_REFUSED'],
      [5, 'MESSAGE_REFUSED'],
    ])
    expect(values(await readTopic(topic))).toEqual(['0', '6'])
    expect(values(await readTopic(other))).toEqual(['2'])
  })

  test('creates a missing topic, unless autoCreateTopics is off', async () => {
    const topic = unique()
    const refused = open({ autoCreateTopics: false }).client.sender()
    const error = await failure(refused.send([message(topic, 'k', 'no')]))
    expect(error).toMatchObject({ code: 'TOPIC_NOT_FOUND', message: expect.stringContaining(topic) })
    const { client, readTopic } = open()
    await client.sender().send([message(topic, 'k', 'yes')])
    expect(values(await readTopic(topic))).toEqual(['yes'])
  })

  test('a closed sender rejects with STOPPED, and the others go on', async () => {
    const { client, createTopic, readTopic } = open()
    const topic = await createTopic({ partitions: 1 })
    const [closed, other] = [client.sender(), client.sender()]
    await closed.close()
    expect(await failure(closed.send([message(topic, 'k', 'no')]))).toMatchObject({ code: 'STOPPED' })
    expect(await other.send([])).toEqual([])
    await other.send([message(topic, 'k', 'yes')])
    expect(values(await readTopic(topic))).toEqual(['yes'])
  })

  test('a transaction commits or aborts its topics and offsets as one', async () => {
    const { client, createTopic, readTopic, committedOffset } = open()
    const [a, b] = await Promise.all([createTopic({ partitions: 1 }), createTopic({ partitions: 1 })])
    const groupId = unique('group')
    const sender = await transactional(client)
    await sender.commit()
    await sender.abort()
    for (const [offset, end] of ['abort', 'commit', 'commit', 'abort'].entries()) {
      await sender.send([message(a, 'k', `${offset}`), message(b, 'k', `${offset}`)])
      await sender.sendOffsets(groupId, [{ topic: a, partition: 0, offset }])
      await sender[end]()
    }
    expect(values(await readTopic(a))).toEqual(['1', '2'])
    expect(values(await readTopic(b))).toEqual(['1', '2'])
    await until(async () => (await committedOffset(groupId, a)) === 2)
  })

  test('a commit waits for the sends before it, and a refusal does not spoil it', async () => {
    const { client, createTopic, readTopic } = open()
    const topic = await createTopic({ partitions: 1, config: { 'max.message.bytes': 2000 } })
    const sender = await transactional(client)
    const sent = sender.send(['1', 'x'.repeat(3000), '2'].map((value) => message(topic, null, value)))
    await sender.commit()
    expect(codes(await sent)).toEqual([[1, 'MESSAGE_TOO_LARGE']])
    expect(values(await readTopic(topic))).toEqual(['1', '2'])
  })

  test('a send made while a transaction ends belongs to the next transaction, and keeps its place', async () => {
    const { client, createTopic, readTopic } = open()
    const topic = await createTopic({ partitions: 1 })
    const sender = await transactional(client)
    await sender.send([message(topic, 'k', '1')])
    const aborted = sender.abort()
    const second = sender.send([message(topic, 'k', '2')])
    await aborted
    await Promise.all([second, sender.send([message(topic, 'k', '3')]), sender.commit()])
    expect(values(await readTopic(topic))).toEqual(['2', '3'])
  })

  test('a newer sender fences the older, whose open transaction is aborted and who cannot harm it', async () => {
    const { client, createTopic, readTopic } = open()
    const topic = await createTopic({ partitions: 1 })
    const transactionalId = unique('tx')
    const older = await transactional(client, { transactionalId })
    await older.send([message(topic, 'k', 'stale')])
    const newer = await transactional(client, { transactionalId })
    await newer.send([message(topic, 'k', 'fresh')])
    expect(await failure(older.send([message(topic, 'k', 'staler')]))).toMatchObject({ code: 'KAFKA_FENCED' })
    expect(await failure(older.commit())).toMatchObject({ code: 'KAFKA_FENCED' })
    expect(await failure(older.abort())).toMatchObject({ code: 'KAFKA_FENCED' })
    await newer.commit()
    expect(values(await readTopic(topic))).toEqual(['fresh'])
  })

  test('after a rejected send the commit fails, and an abort makes the sender usable again', async () => {
    const { client, createTopic, readTopic } = open({ autoCreateTopics: false })
    const topic = await createTopic({ partitions: 1 })
    const sender = await transactional(client)
    await sender.send([message(topic, 'k', 'half')])
    await failure(sender.send([message(unique(), 'k', 'other half')]))
    await failure(sender.commit())
    await sender.abort()
    await sender.send([message(topic, 'k', 'whole')])
    await sender.commit()
    expect(values(await readTopic(topic))).toEqual(['whole'])
  })
}
