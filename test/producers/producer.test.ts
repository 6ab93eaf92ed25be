import { describe, expect, test } from 'vitest'
import { z } from 'zod'
import { internalsOf } from '../../src/internals.js'
import { folderOf, record, registryFor } from '../schema-backends/support.js'
import { deimosForTest, nextEvent } from '../support/deimos.js'
import { databaseForTest } from '../support/services.js'
import { createTopic } from '../support/topics.js'
import { until } from '../support/until.js'
import { recorder, recordingDeimos, refusal, valuesOn } from './support.js'

describe('bad input', () => {
  test.each([
    [{ topic: 'a b' }, 'expected a topic name'],
    [{ topic: 't', shema: 'x' }, 'did you mean "schema"?'],
    [{ topic: 't', backend: 'db' }, 'backend'],
    [{ topic: 'x'.repeat(248) }, 'expected a topic name'],
    [undefined, 'expected object'],
  ])('in the options %o is refused at once', (options, text) => {
    const deimos = deimosForTest({ producers: { topicPrefix: 'eu.' } })
    expect(() => deimos.producer(options)).toThrow(expect.objectContaining(refusal('CONFIG_INVALID', text)))
  })

  test.each([
    [{ header: {} }, 'did you mean "headers"?'],
    [{ backend: 'kafka_async' }, 'did you mean "kafka-async"?'],
    [{ backend: {} }, 'a publish method'],
    [{ headers: new Map() }, '"headers" must be an object'],
    [{ headers: { a: {} } }, 'the header "a"'],
    [{ headers: { a: '\ud800' } }, 'well-formed'],
    [{ headers: { 'a\0': 'b' } }, 'header name'],
    [{ partition: -1 }, '"partition"'],
    [{ partition: 1.5 }, '"partition"'],
    [{ partitionKey: 5 }, '"partitionKey"'],
    [{ timestamp: new Date(Number.NaN) }, '"timestamp"'],
    [{ timestamp: '2024' }, '"timestamp"'],
    [{ transaction: {} }, '"transaction"'],
    [null, 'expected an object'],
  ])('in a call with %o sends nothing', async (options, text) => {
    const { deimos, sent } = recordingDeimos()
    const publishing = deimos.producer({ topic: 't' }).publish(1, options)
    await expect(publishing).rejects.toMatchObject(refusal('ARGUMENT_INVALID', text))
    expect(sent.messages).toEqual([])
  })

  test('that is no payload or no list sends nothing', async () => {
    const { deimos, sent } = recordingDeimos()
    const producer = deimos.producer({ topic: 't' })
    await expect(producer.publish(undefined)).rejects.toMatchObject(refusal('PAYLOAD_INVALID', 'tombstone(key)'))
    await expect(producer.publishList(new Array(2))).rejects.toMatchObject(refusal('PAYLOAD_INVALID', 'undefined'))
    await expect(producer.publishList('ab')).rejects.toMatchObject(refusal('ARGUMENT_INVALID', 'an array'))
    await expect(producer.publishMessages([{ value: 1 }])).rejects.toMatchObject(refusal('ARGUMENT_INVALID', '"value"'))
    await producer.publishList([])
    expect(sent.messages).toEqual([])
  })
})

test('the prefix goes before the topic, and not before the name', async () => {
  const { deimos, sent } = recordingDeimos({ producers: { topicPrefix: 'eu.' } })
  const producer = deimos.producer({ topic: 'orders' })
  await producer.publish(1)
  expect([producer.name, producer.topic, sent.messages[0].topic]).toEqual(['orders', 'eu.orders', 'eu.orders'])
})

test("a call's backend goes before its producer's, and that before the config's", async () => {
  const [database, topic] = await Promise.all([databaseForTest(), createTopic({ partitions: 1 })])
  const deimos = deimosForTest({ database: database.url, producers: { backend: 'outbox' } })
  await deimos.migrate()
  const own = recorder()
  const producer = deimos.producer({ topic, backend: own })
  await deimos.producer({ topic }).publish('config')
  await producer.publish('producer')
  await producer.publish('call', { backend: 'kafka' })
  expect(await database.rows('SELECT message FROM kafka_messages')).toEqual([{ message: Buffer.from('"config"') }])
  expect(own.values()).toEqual(['producer'])
  expect(await valuesOn(topic)).toEqual(['call'])
})

test("a user's own schema backend may give any bytes, and nothing else", async () => {
  const { deimos, sent } = recordingDeimos()
  const same = (value) => value.as
  const schemaBackend = { codec: () => ({ encode: same, encodeKey: same }) }
  const producer = deimos.producer({ topic: 't', key: 'plain', schemaBackend })
  const bytes = { as: new Uint8Array([0, 49, 50]).subarray(1) }
  for (const as of ['12', undefined, null]) {
    await expect(producer.publish({ as }, { key: bytes })).rejects.toMatchObject(refusal('CONFIG_INVALID', 'encode,'))
    await expect(producer.publish(bytes, { key: { as } })).rejects.toMatchObject(refusal('CONFIG_INVALID', 'encodeKey'))
  }
  await producer.publish(bytes, { key: bytes })
  expect([sent.keys(), sent.values()]).toEqual([['12'], [12]])
})

test("a user's own schema backend encodes payloads and keys, at once or later", async () => {
  const schemaBackend = {
    codec: ({ topic, schema }) => ({
      encode: async (payload) => Buffer.from(JSON.stringify(`${topic} ${schema} ${payload.id}`)),
      encodeKey: (key) => Buffer.from(`#${key}`),
    }),
  }
  const { deimos, sent } = recordingDeimos()
  await deimos
    .producer({ topic: 't', schema: 'S', key: { field: 'id' }, schemaBackend })
    .publishList([{ id: 1 }, { id: 2 }])
  expect(sent.keys()).toEqual(['#1', '#2'])
  expect(sent.values()).toEqual(['t S 1', 't S 2'])
})

describe('a disabled producer sends nothing', () => {
  const both = (config, options = {}) => {
    const { deimos, sent } = recordingDeimos(config)
    const [a, b] = [deimos.producer({ topic: 'a', ...options }), deimos.producer({ topic: 'b' })]
    return { deimos, sent, a, publish: (tag) => Promise.all([a.publish(`a ${tag}`), b.publish(`b ${tag}`)]) }
  }

  test.each([
    [{ disabled: true }, {}, []],
    [{ disabled: ['a'] }, {}, ['b 1']],
    [{ disabled: ['first'] }, { name: 'first' }, ['b 1']],
    [{}, { disabled: true }, ['b 1']],
  ])('by the config %o or its options %o', async (producers, options, expected) => {
    const { sent, publish } = both({ producers }, options)
    await publish(1)
    expect(sent.values()).toEqual(expected)
  })

  test('in one async scope, which nests and leaves others alone', async () => {
    const { deimos, sent, a, publish } = both()
    const inside = deimos.withoutProducers([a], async () => {
      await new Promise(setImmediate)
      await deimos.withoutProducers(['b'], () => publish('nested'))
      await deimos.withoutProducers(() => deimos.withoutProducers([], () => publish('all')))
      await publish('inside')
      return 'result'
    })
    await publish('beside')
    expect(await inside).toBe('result')
    expect(sent.values()).toEqual(['a beside', 'b beside', 'b inside'])
  })
})

describe('interceptors', () => {
  test("run in order, the config's first, and change copies of the caller's headers", async () => {
    const steps = []
    const tagging = (tag) => async (call, next) => {
      steps.push(`${tag} ${call.producer} ${call.topic} ${call.backend}`)
      for (const { headers } of call.messages) headers.via += tag
      await next()
      steps.push(`${tag} done`)
    }
    const { deimos, sent } = recordingDeimos({ producers: { interceptors: [tagging('a')], topicPrefix: 'eu.' } })
    const producer = deimos.producer({ topic: 't', interceptors: [tagging('b')] })
    await producer.publishList([1, 2], { headers: Object.freeze({ via: '>' }) })
    expect(steps).toEqual(['a t eu.t custom', 'b t eu.t custom', 'b done', 'a done'])
    expect(sent.messages.map(({ headers }) => String(headers.via))).toEqual(['>ab', '>ab'])
  })

  test('can drop messages, refuse a call, and see its error as a rejection', async () => {
    const seen = []
    const filter = (call, next) => {
      if (call.messages.some(({ payload }) => payload === 'secret')) throw new Error('not this')
      call.messages = call.messages.filter(({ payload }) => payload !== 'noise')
      return next().catch((error) => void seen.push(error.code))
    }
    const { deimos, sent } = recordingDeimos({ producers: { interceptors: [filter] } })
    const producer = deimos.producer({ topic: 't' })
    await producer.publishList(['noise', 'signal'])
    await producer.publish('noise')
    await producer.publish(Number.NaN)
    await expect(producer.publish('secret')).rejects.toThrow('not this')
    expect(sent.values()).toEqual(['signal'])
    expect(seen).toEqual(['PAYLOAD_INVALID'])
  })
})

test('listeners hear of each call that is published or fails', async () => {
  const deimos = deimosForTest({ producers: { backend: 'test' } })
  const producer = deimos.producer({ topic: 't', key: { field: 'id' } })
  const heard = Promise.all([nextEvent(deimos, 'producer.published'), nextEvent(deimos, 'producer.failed')])
  await producer.publish({ id: 1 })
  const error = await producer.publishList([{}, {}]).catch((thrown) => thrown)
  expect(await heard).toMatchObject([
    { producer: 't', backend: 'test', originals: [{ key: 1, payload: { id: 1 } }], messages: [{ topic: 't' }] },
    { producer: 't', backend: 'test', count: 2, error },
  ])
  const { backends, producers } = internalsOf(deimos)
  expect(producers.sources.get(backends.test.messages[0]).producer).toBe(producer)
})

describe('calls that have to wait', () => {
  test('stay ahead of later calls to their topic, by any producer, also after one of them fails', async () => {
    const { url: registryUrl } = await registryFor()
    const path = folderOf({ 'a.avsc': record('A', { id: 'long' }) })
    const { deimos, sent } = recordingDeimos({ schemas: { backend: 'avro-registry', registryUrl, path } })
    const avro = deimos.producer({ topic: 't', schema: 'A', key: 'plain' })
    const never = z.any().refine(async () => false)
    const failing = deimos.producer({ topic: 't', schemaBackend: 'json', schema: never })
    const results = await Promise.allSettled([
      avro.publish({ id: 1 }, { key: 'first' }),
      failing.publish(1),
      avro.tombstone('second'),
      deimos.producer({ topic: 't', schemaBackend: 'json', key: 'plain' }).publish(1, { key: 'third' }),
    ])
    expect(results.map(({ status }) => status)).toEqual(['fulfilled', 'rejected', 'fulfilled', 'fulfilled'])
    expect(sent.keys()).toEqual(['first', 'second', 'third'])
  })

  test('do not hold up the transaction whose lock they wait for', async () => {
    const database = await databaseForTest()
    const { deimos, sent } = recordingDeimos({ database: database.url })
    const producer = deimos.producer({ topic: 't' })
    const client = await database.pool.connect()
    let waiting: unknown
    await deimos.transaction(async (tx) => {
      await tx.query('SELECT pg_advisory_xact_lock(1)')
      waiting = Promise.all([
        client.query('BEGIN; SELECT pg_advisory_xact_lock(1)'),
        producer.publish('waiter', { transaction: client }),
      ])
      await until(async () => (await database.rows('SELECT FROM pg_locks WHERE NOT granted')).length > 0)
      await producer.publish('holder')
    })
    await waiting
    await client.query('COMMIT')
    client.release()
    await deimos.flush()
    expect(sent.values()).toEqual(['holder', 'waiter'])
  })
})
