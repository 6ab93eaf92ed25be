import kafkajs from 'kafkajs'
import { describe, expect, test } from 'vitest'
import { internalsOf } from '../../src/internals.js'
import { jsonOf, recorder, refusal, upTo } from '../producers/support.js'
import { deimosForTest } from '../support/deimos.js'
import { databaseForTest } from '../support/services.js'
import { createTopic, plainKafka, readTopic } from '../support/topics.js'
import { until } from '../support/until.js'

const PARTITIONS = 5

/** Java's default partitioner, as kafkajs has it. */
function javaPartition(key) {
  const partitionMetadata = upTo(PARTITIONS).map((partitionId) => ({ partitionId, leader: 0 }))
  return kafkajs.Partitioners.DefaultPartitioner()({ topic: 't', partitionMetadata, message: { key } })
}

/** Puts what a backend kept in memory on the topic with another client, as a user's own backend would. */
async function forward(topic, kept) {
  const producer = plainKafka().producer({ createPartitioner: kafkajs.Partitioners.DefaultPartitioner })
  const messages = kept.map(({ partitionKey, partition, ...message }) => ({
    ...message,
    partition: partition ?? (partitionKey === undefined ? undefined : javaPartition(partitionKey)),
  }))
  await producer.connect()
  for (let from = 0; from < messages.length; from += 500) {
    await producer.send({ topic, messages: messages.slice(from, from + 500) })
  }
  await producer.disconnect()
}

async function setUp(name) {
  const own = recorder()
  const [database, topic] = await Promise.all([databaseForTest(), createTopic({ partitions: PARTITIONS })])
  const deimos = deimosForTest({ database: database.url, producers: { backend: name === 'own' ? own : name } })
  if (name === 'outbox') await deimos.migrate()
  const delivered = async () => {
    await deimos.flush()
    if (name === 'own') await forward(topic, own.messages)
    if (name === 'test') await forward(topic, internalsOf(deimos).backends.test.messages)
    if (name === 'outbox') {
      await deimos.start(['db-producer'])
      await until(async () => (await database.rows('SELECT FROM kafka_messages LIMIT 1')).length === 0)
    }
    return readTopic(topic)
  }
  return { deimos, database, delivered, producer: deimos.producer({ topic, key: 'plain' }) }
}

const valuesOf = (messages, key) =>
  messages.filter((each) => String(each.key) === key).map(({ value }) => jsonOf(value))

describe.each(['kafka', 'kafka-async', 'outbox', 'test', 'own'])('the %s backend', (name) => {
  test('carries every part of a message, and puts a key where any other backend does', async () => {
    const { producer, delivered } = await setUp(name)
    const timestamp = new Date(Date.now() - 60_000)
    const headers = { text: 'é', count: 3, bytes: Buffer.from([0, 255]), twice: ['a', 'b'], absent: undefined }
    const keys = upTo(30).map((n) => `key-${n}`)
    await producer.publish({ n: 1 }, { key: 'whole', headers, timestamp, partition: 4 })
    await producer.publishMessages(keys.map((key) => ({ key, payload: 'hashed' })))
    await producer.publishMessages(keys.map((key) => ({ key: `by-${key}`, partitionKey: key, payload: 'steered' })))
    await producer.tombstone('key-0')
    const messages = await delivered()

    expect(messages).toHaveLength(62)
    const find = (key) => messages.find((each) => String(each.key) === key)
    expect(find('whole')).toMatchObject({ partition: 4, timestamp: String(+timestamp), value: Buffer.from('{"n":1}') })
    expect(find('whole').headers).toEqual({
      text: Buffer.from('é'),
      count: Buffer.from('3'),
      bytes: Buffer.from([0, 255]),
      twice: [Buffer.from('a'), Buffer.from('b')],
    })
    expect(keys.map((key) => find(key).partition)).toEqual(keys.map(javaPartition))
    expect(keys.map((key) => find(`by-${key}`).partition)).toEqual(keys.map(javaPartition))
    expect(valuesOf(messages, 'key-0')).toEqual(['hashed', null])
  })

  test('R06: keeps the order of calls made at once, and sends nothing of a call that holds a bad message', async () => {
    const { producer, delivered } = await setUp(name)
    await Promise.all(upTo(1200).map((n) => producer.publish(n, { key: `k${n % 3}` })))
    await expect(producer.publishList([1, Number.NaN], { key: 'bad' })).rejects.toMatchObject(
      refusal('PAYLOAD_INVALID', 'Message 1 of the list'),
    )
    await expect(producer.publishList([1, 'x'.repeat(1_048_588)], { key: 'bad' })).rejects.toMatchObject(
      refusal('MESSAGE_TOO_LARGE', 'kafka.maxMessageBytes'),
    )
    await producer.publish('after', { key: 'small' })
    const messages = await delivered()

    for (const k of upTo(3)) expect(valuesOf(messages, `k${k}`)).toEqual(upTo(400).map((n) => n * 3 + k))
    expect(valuesOf(messages, 'small')).toEqual(['after'])
    expect(messages).toHaveLength(1201)
  })

  test('sends what a transaction commits, and nothing that it rolls back', async () => {
    const { deimos, database, producer, delivered } = await setUp(name)
    const publish = (value, options = {}) => producer.publish(value, { key: 'k', ...options })
    const undone = (value) =>
      deimos.transaction(async () => {
        await publish(value)
        throw new Error('undo')
      })
    await expect(undone('rolled back')).rejects.toThrow('undo')
    await deimos.transaction(async () => {
      await publish('first')
      await expect(undone('savepoint')).rejects.toThrow('undo')
      void publish('not awaited')
    })
    const client = await database.pool.connect()
    for (const end of ['ROLLBACK', 'COMMIT']) {
      await client.query('BEGIN')
      await publish(end, { transaction: client })
      await client.query(end)
    }
    client.release()

    expect(valuesOf(await delivered(), 'k')).toEqual(['first', 'not awaited', 'COMMIT'])
  })
})
