import { beforeAll, expect, test } from 'vitest'
import { arrayOf, backendsOf, logical, mapOf, record, registryFor, withDefault } from '../schema-backends/support.js'
import { confluentPython, runPython } from '../support/python.js'

beforeAll(async () => void (await confluentPython()))

const item = record('shop.Item', { sku: 'string', price: logical('bytes', 'decimal', { precision: 11, scale: 2 }) })
const order = record('shop.Order', {
  id: 'long',
  token: logical('string', 'uuid'),
  placedAt: logical('long', 'timestamp-millis'),
  paidAt: ['null', logical('long', 'timestamp-micros')],
  day: logical('int', 'date'),
  opens: logical('long', 'time-micros'),
  total: { type: 'fixed', name: 'Total', size: 16, logicalType: 'decimal', precision: 38, scale: 10 },
  items: arrayOf('shop.Item'),
  notes: mapOf(['string', 'double', 'shop.Item']),
})
const files = { 'Order.avsc': order, 'Item.avsc': item }
const target = { topic: 'orders', schema: 'shop.Order', key: { field: 'id' } }
const payload = {
  id: 9007199254740993n,
  token: '123e4567-e89b-12d3-a456-426614174000',
  placedAt: new Date('1969-12-31T23:59:59.123Z'),
  paidAt: '2024-01-31T12:00:00.123456Z',
  day: '2024-02-29',
  opens: '08:30:00.000001',
  total: '-1234567890123456789012345678.0123456789',
  items: [{ sku: 'é🎉', price: '-12.30' }],
  notes: { a: 'text', b: 1.5, c: { sku: 'gift', price: '0.00' } },
}

const PRELUDE = `
import json, sys, uuid
from datetime import date, datetime, time, timezone
from decimal import Decimal
from confluent_kafka.schema_registry import *
from confluent_kafka.schema_registry.avro import AvroDeserializer, AvroSerializer
from confluent_kafka.schema_registry.error import SchemaRegistryError
from confluent_kafka.serialization import MessageField, SerializationContext

given = json.load(sys.stdin)
client = SchemaRegistryClient({'url': given['url'], **given.get('config', {})})
VALUE, KEY = (SerializationContext('orders', side) for side in (MessageField.VALUE, MessageField.KEY))
schema_of = lambda name, references=[]: Schema(json.dumps(given[name]), 'AVRO', references)
payload = {
    'id': 9007199254740993,
    'token': uuid.UUID('123e4567-e89b-12d3-a456-426614174000'),
    'placedAt': datetime(1969, 12, 31, 23, 59, 59, 123000, timezone.utc),
    'paidAt': datetime(2024, 1, 31, 12, 0, 0, 123456, timezone.utc),
    'day': date(2024, 2, 29),
    'opens': time(8, 30, 0, 1),
    'total': Decimal('-1234567890123456789012345678.0123456789'),
    'items': [{'sku': '\\u00e9\\U0001f389', 'price': Decimal('-12.30')}],
    'notes': {'a': 'text', 'b': 1.5, 'c': {'sku': 'gift', 'price': Decimal('0.00')}},
}
`
const python = (source, input) => runPython(PRELUDE + source, input)
const appOf = ({ url }, registry = {}) =>
  backendsOf(files, { backend: 'avro-registry', registryUrl: url, keepMicroseconds: true, registry })

test("R15, R19: Confluent's client reads our payload and key", async () => {
  const auth = { username: 'shop', password: 'secret' }
  const registry = await registryFor({ auth })
  const codec = appOf(registry, { auth }).get().codec(target)
  const [value, key] = [await codec.encode(payload), await codec.encodeKey(payload.id)].map((each) =>
    each.toString('hex'),
  )
  const source = `
read = AvroDeserializer(client)
value, key = read(bytes.fromhex(given['value']), VALUE), read(bytes.fromhex(given['key']), KEY)
print(json.dumps({'value': repr(value), 'expected': repr(payload), 'key': repr(key)}))
`
  const read = await python(source, {
    url: registry.url,
    config: { 'basic.auth.user.info': 'shop:secret' },
    value,
    key,
  })
  expect(read.value).toBe(read.expected)
  expect(read.key).toBe("{'id': 9007199254740993}")
})

test("R21, R22: we read what Confluent's client writes with references, and write the same bytes", async () => {
  const registry = await registryFor()
  const source = `
client.register_schema('item', schema_of('item'))
write = AvroSerializer(client, schema_of('order', [SchemaReference('shop.Item', 'item', 1)]))
print(json.dumps([write(payload, VALUE).hex(), AvroSerializer(client, '"string"')('A-1', KEY).hex()]))
`
  const [value, key] = (await python(source, { url: registry.url, item, order })).map((hex) => Buffer.from(hex, 'hex'))
  const codec = appOf(registry, { autoRegister: false })
    .get()
    .codec({ ...target, key: { schema: 'string' } })
  expect(await codec.decode(value)).toEqual(payload)
  expect(await codec.decodeKey(key)).toBe('A-1')
  expect(await codec.encode(payload)).toEqual(value)
  expect(await codec.encodeKey('A-1')).toEqual(key)
})

test.each(['topic', 'record', 'topic-record'])("Confluent's client finds our schema by %s", async (strategy) => {
  const registry = await registryFor()
  const codec = appOf(registry, { subjectNameStrategy: strategy })
    .get()
    .codec({ ...target, schema: 'shop.Item', key: 'none' })
  const ours = await codec.encode(payload.items[0])
  const source = `
strategy = ${strategy.replace('-', '_')}_subject_name_strategy
write = AvroSerializer(client, schema_of('item'), conf={'auto.register.schemas': False, 'subject.name.strategy': strategy})
print(json.dumps(write(payload['items'][0], VALUE).hex()))
`
  expect(await python(source, { url: registry.url, item })).toBe(ours.toString('hex'))
})

test("Confluent's client manages subjects in the fake registry, and understands its errors", async () => {
  const source = `
def refusal(call):
    try:
        call()
    except SchemaRegistryError as error:
        return f'{error.http_status_code} {error.error_code}'

print(json.dumps({
    'first id': client.register_schema('a', schema_of('v1')),
    'verdicts': [client.test_compatibility('a', schema_of('v2')), client.test_compatibility_all_versions('a', schema_of('bad'))],
    'incompatible': refusal(lambda: client.register_schema('a', schema_of('bad'))),
    'second id': client.register_schema('a', schema_of('v2')),
    'versions': client.get_versions('a'),
    'latest id': client.get_latest_version('a').schema_id,
    'no subject': refusal(lambda: client.get_versions('none')),
    'no version': refusal(lambda: client.get_version('a', 9)),
    'no id': refusal(lambda: client.get_schema(9)),
    'invalid': refusal(lambda: client.register_schema('a', Schema('{', 'AVRO'))),
    'level': [client.set_compatibility('a', 'NONE'), client.get_compatibility('a')],
    'deleted': client.delete_subject('a'),
    'left': client.get_subjects(),
}))
`
  const [v1, v2, bad] = [{}, { n: withDefault('int', 1) }, { s: 'string' }].map((fields) => record('R', fields))
  expect(await python(source, { url: (await registryFor()).url, v1, v2, bad })).toEqual({
    'first id': 1,
    verdicts: [true, false],
    incompatible: '409 409',
    'second id': 2,
    versions: [1, 2],
    'latest id': 2,
    'no subject': '404 40401',
    'no version': '404 40402',
    'no id': '404 40403',
    invalid: '422 42201',
    level: [{ compatibility: 'NONE' }, 'NONE'],
    deleted: [1, 2],
    left: [],
  })
})

test("avro-local's header has the fingerprint that fastavro computes, and fastavro reads the rest", async () => {
  const bytes = backendsOf(files).get().codec(target).encode(payload)
  const source = `
import fastavro, io
from fastavro.schema import fingerprint, to_parsing_canonical_form
given['order']['fields'][7]['type']['items'] = given['item']
schema = fastavro.parse_schema(given['order'])
value = fastavro.schemaless_reader(io.BytesIO(bytes.fromhex(given['body'])), schema)
print(json.dumps([fingerprint(to_parsing_canonical_form(schema), 'CRC-64-AVRO'), value == payload]))
`
  const read = await python(source, { url: (await registryFor()).url, item, order, body: bytes.toString('hex', 10) })
  expect(read).toEqual([bytes.toString('hex', 2, 10), true])
})
