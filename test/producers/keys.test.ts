import { describe, expect, test } from 'vitest'
import { z } from 'zod'
import { internalsOf } from '../../src/internals.js'
import { folderOf, logical, record } from '../schema-backends/support.js'
import { recordingDeimos, refusal } from './support.js'

function avroDeimos() {
  const path = folderOf({
    'order.avsc': record('shop.Order', { id: 'long', region: 'string' }),
    'key.avsc': record('shop.OrderKey', { region: 'string', id: 'long' }),
    'note.avsc': record('shop.Note', { message_id: 'string', at: logical('long', 'timestamp-micros') }),
  })
  const { deimos, sent } = recordingDeimos({ schemas: { backend: 'avro-local', path, keepMicroseconds: false } })
  return { deimos, sent, path }
}

describe('the key forms', () => {
  test("'none' sends no key, and refuses a key or a tombstone", async () => {
    const { deimos, sent } = recordingDeimos()
    const producer = deimos.producer({ topic: 't' })
    await producer.publish({ id: 1 })
    await expect(producer.publish({}, { key: 1 })).rejects.toMatchObject(refusal('KEY_INVALID', 'cannot take a key'))
    await expect(producer.publish(null)).rejects.toMatchObject(refusal('KEY_INVALID', 'cannot send a tombstone'))
    expect(sent.keys()).toEqual([null])
  })

  test("'plain' sends text, from the call or from keyOf, and needs one", async () => {
    const { deimos, sent } = recordingDeimos()
    const producer = deimos.producer({ topic: 't', key: 'plain', keyOf: (payload) => payload.sku })
    await producer.publish({ sku: 'A' })
    await producer.publish({ sku: 'A' }, { key: 0 })
    await producer.tombstone('')
    await expect(producer.publish({})).rejects.toMatchObject(refusal('KEY_INVALID', 'needs a key'))
    await expect(producer.tombstone(undefined)).rejects.toMatchObject(refusal('KEY_INVALID', 'needs a key'))
    expect(sent.keys()).toEqual(['A', '0', ''])
  })

  test.each([
    [{ field: 'id' }, 7],
    [{ schema: 'shop.OrderKey' }, { id: 7, region: 'eu' }],
  ])('%o takes the key from the payload, and a tombstone gets the same bytes', async (key, value) => {
    const { deimos, sent } = avroDeimos()
    const producer = deimos.producer({ topic: 't', schema: 'shop.Order', key })
    await producer.publish({ id: '7', region: 'eu' })
    await producer.tombstone(value)
    const [message, tombstone] = sent.messages
    expect(producer.codec.decodeKey(message.key)).toEqual(value)
    expect(tombstone).toMatchObject({ key: message.key, value: null })
  })

  test('a payload that lacks its key field is refused by name', async () => {
    const { deimos } = recordingDeimos()
    const producer = deimos.producer({ topic: 't', key: { field: 'id' } })
    for (const payload of [{}, { id: null }, 5]) {
      await expect(producer.publish(payload)).rejects.toMatchObject(refusal('KEY_INVALID', 'a value for "id"'))
    }
  })
})

describe('a key equals its field as it was sent', () => {
  test('when the field is filled in, which costs no other field its microseconds', async () => {
    const { deimos, sent, path } = avroDeimos()
    const partitionKey = (_, key) => key
    const target = { topic: 't', schema: 'shop.Note', key: { field: 'message_id' } }
    await deimos.producer({ ...target, partitionKey }).publish({ at: '2024-01-31T10:00:00.123456Z' })
    const exact = recordingDeimos({ schemas: { backend: 'avro-local', path, keepMicroseconds: true } }).deimos
    const codec = internalsOf(exact).runtime.schemas.get().codec(target)
    const [message] = sent.messages
    const key = codec.decodeKey(message.key)
    expect(codec.decode(message.value)).toEqual({ message_id: key, at: '2024-01-31T10:00:00.123456Z' })
    expect(message.partitionKey).toBe(key)
  })

  test.each([
    ['coerces', z.coerce.number(), '42', 42],
    ['changes', z.string().toLowerCase(), 'Ab', 'ab'],
    ['fills in', z.string().default('first'), undefined, 'first'],
    ['waits for', z.string().transform(async (id) => id.trim()), ' a ', 'a'],
  ])('when a validator %s it', async (_, id, given, expected) => {
    const { deimos, sent } = recordingDeimos()
    const producer = deimos.producer({ topic: 't', schema: z.object({ id }), key: { field: 'id' } })
    await producer.publish({ id: given })
    await producer.tombstone(expected)
    expect(sent.values()).toEqual([{ id: expected }, null])
    expect(sent.keys()).toEqual([JSON.stringify({ id: expected }), JSON.stringify({ id: expected })])
  })
})

test('the partitionKey hook sees payloads and tombstones, and yields to the option', async () => {
  const { deimos, sent } = recordingDeimos()
  const partitionKey = (payload, key) => `${payload?.region} ${key}`
  const producer = deimos.producer({ topic: 't', key: { field: 'id' }, partitionKey })
  await producer.publish({ id: 1, region: 'eu' })
  await producer.tombstone(1)
  await producer.publish({ id: 1 }, { partitionKey: 'own' })
  expect(sent.messages.map((message) => message.partitionKey)).toEqual(['eu 1', 'undefined 1', 'own'])
})
