import { gzipSync } from 'node:zlib'
import { crc32c } from '@node-rs/crc32'
import fc from 'fast-check'
import Encoder from 'kafkajs/src/protocol/encoder.js'
import { expect, test } from 'vitest'
import { readBatches } from '../../../src/kafka/reading/record-batches.js'
import { at, failure, texts } from './clients.js'

const SEED = { seed: 5, numRuns: 100 }
const TRANSACTIONAL = 0x10
const CONTROL = 0x20

/** Numbers are written by kafkajs's encoder, so the reader is checked against code that is not its own. */
function record({ delta, timeDelta = 0, key = null, value = null, headers = [] }) {
  const body = new Encoder().writeInt8(0).writeVarLong(timeDelta).writeVarInt(delta)
  body.writeVarIntBytes(key).writeVarIntBytes(value).writeVarInt(headers.length)
  for (const [name, bytes] of headers) body.writeVarIntString(name).writeVarIntBytes(bytes)
  return new Encoder().writeVarInt(body.size()).writeEncoder(body).buffer
}

function batch(base, records, { attributes = 0, producer = -1, time = 0, pack = (bytes) => bytes, ...more } = {}) {
  const { lastDelta = records.at(-1).delta, count = records.length, magic = 2 } = more
  const checked = new Encoder().writeInt16(attributes).writeInt32(lastDelta).writeInt64(time).writeInt64(time)
  checked.writeInt64(producer).writeInt16(0).writeInt32(0).writeInt32(count)
  checked.writeBuffer(pack(more.body ?? Buffer.concat(records.map(record))))
  const head = new Encoder()
    .writeInt64(base)
    .writeInt32(checked.size() + 9)
    .writeInt32(0)
    .writeInt8(magic)
  return head.writeUInt32(crc32c(checked.buffer)).writeEncoder(checked).buffer
}

const plain = (...values) => values.map((value, delta) => ({ delta, value }))
const marker = (base, producer, commit) =>
  batch(base, [{ delta: 0, key: Buffer.of(0, 0, 0, Number(commit)) }], {
    attributes: TRANSACTIONAL | CONTROL,
    producer,
  })
const read = (offset, batches, { aborted = [], maxBytes = 1e9 } = {}) =>
  readBatches(at('t', offset), { records: Buffer.concat(batches), aborted }, maxBytes)

test('reads any record, with offsets and times past 32 bits', async () => {
  const bytes = fc.option(fc.uint8Array({ maxLength: 100, size: 'max' }).map((each) => Buffer.from(each)))
  const name = fc.oneof(fc.constantFrom('a', '', '__proto__', 'constructor'), fc.string({ unit: 'grapheme' }))
  const timeDelta = fc.integer({ min: -(2 ** 41), max: 2 ** 41 })
  const one = fc.record({
    key: bytes,
    value: bytes,
    timeDelta,
    headers: fc.array(fc.tuple(name, bytes), { maxLength: 5 }),
  })
  const holds = fc.asyncProperty(
    fc.nat().map((n) => n * 4096),
    fc.array(one, { minLength: 1, maxLength: 3 }),
    async (base, given) => {
      const records = given.map((each, index) => ({ ...each, delta: index * 70 }))
      const { messages } = await read(base, [batch(base, records, { time: 2 ** 41 })])
      const flat = (headers) =>
        Object.entries(headers ?? {}).flatMap(([name, values]) => [values].flat().map((value) => [name, value]))
      const byName = (pairs) => pairs.toSorted(([a], [b]) => Number(a > b) - Number(a < b))
      expect(messages.map((each) => ({ ...each, headers: byName(flat(each.headers)) }))).toEqual(
        records.map(({ delta, timeDelta, key, value, headers }) => ({
          offset: base + delta,
          timestamp: 2 ** 41 + timeDelta,
          key,
          value,
          headers: byName(headers),
        })),
      )
    },
  )
  await fc.assert(holds, SEED)
})

test('leaves out a last batch that is cut at any byte', async () => {
  const last = batch(2, plain('c', 'd'))
  for (let size = 0; size < last.length; size++) {
    const { messages, nextOffset } = await read(0, [batch(0, plain('a', 'b')), last.subarray(0, size)])
    expect([texts(messages), nextOffset]).toEqual([['a', 'b'], 2])
  }
})

test('moves past what compaction has removed', async () => {
  const batches = [batch(0, [{ delta: 2, value: 'kept' }], { lastDelta: 5 }), batch(10, [], { lastDelta: 3 })]
  expect(await read(1, batches)).toMatchObject({ messages: [{ offset: 2 }], nextOffset: 14 })
  expect(await read(3, batches.slice(0, 1))).toEqual({ messages: [], nextOffset: 6 })
})

test('gives exactly the committed messages of any interleaving of transactions, from any offset', async () => {
  const step = fc.tuple(fc.nat(2), fc.constantFrom('write', 'write', 'plain', 'commit', 'abort'))
  const holds = fc.asyncProperty(fc.array(step, { maxLength: 40, size: 'max' }), fc.nat(10), async (steps, from) => {
    const [log, aborted, committed] = [[], [], []]
    const open = [[], [], []]
    for (const [producer, action] of [...steps, [0, 'abort'], [1, 'commit'], [2, 'abort']]) {
      const offset = log.length
      if (action === 'plain' || action === 'write') {
        log.push(batch(offset, plain('v'), { producer, attributes: action === 'write' ? TRANSACTIONAL : 0 }))
        if (action === 'write') open[producer].push(offset)
        else committed.push(offset)
        continue
      }
      log.push(marker(offset, producer, action === 'commit'))
      const written = open[producer].splice(0)
      if (action === 'commit') committed.push(...written)
      else if (written.length > 0 && offset >= from)
        aborted.push({ producerId: BigInt(producer), firstOffset: written[0] })
    }
    const { messages, nextOffset } = await read(from, log.slice(from), { aborted })
    expect(messages.map(({ offset }) => offset)).toEqual(committed.filter((each) => each >= from).sort((a, b) => a - b))
    expect(nextOffset).toBe(Math.max(from, log.length))
  })
  await fc.assert(holds, SEED)
})

test('stops unpacking at the limit, and leaves the rest to the next call', async () => {
  const batches = [0, 1, 2].map((base) => batch(base, plain('x'.repeat(1000)), { attributes: 1, pack: gzipSync }))
  expect((await read(0, batches, { maxBytes: 1500 })).nextOffset).toBe(2)
  expect((await read(0, batches, { maxBytes: 1 })).nextOffset).toBe(1)
})

test('gives a batch of very many records in parts', async () => {
  const count = 250_002
  const rest = [249_999, 250_000, 250_001].map((delta) => record({ delta }))
  const body = Buffer.concat([Buffer.alloc(7 * 249_999, record({ delta: 0 })), ...rest])
  const batches = [batch(0, [], { body, count, lastDelta: count - 1 })]
  const first = await read(0, batches)
  expect([first.messages.length, first.nextOffset]).toEqual([250_000, 250_000])
  expect(await read(250_000, batches)).toMatchObject({ messages: [{ offset: 250_000 }, { offset: 250_001 }] })
})

const flipped = (bytes) => Buffer.concat([bytes.subarray(0, -2), Buffer.of(bytes.at(-2) ^ 1, bytes.at(-1))])

test.each([
  ['a flipped bit', flipped(batch(1, plain('b'))), 'DECODE_FAILED', 'checksum'],
  ['too high a count', batch(1, plain('b'), { count: 2 ** 31 - 1 }), 'DECODE_FAILED', 'cut short'],
  ['too low a count', batch(1, plain('b', 'c'), { count: 1 }), 'DECODE_FAILED', 'more than'],
  ['an old format', batch(1, plain('b'), { magic: 1 }), 'DECODE_FAILED', 'before Kafka 0.11'],
  ['bytes that do not unpack', batch(1, plain('b'), { attributes: 1 }), 'DECODE_FAILED', 'gzip'],
  ['R07: an unknown codec', batch(1, plain('b'), { attributes: 6 }), 'CODEC_UNAVAILABLE', 'codec 6'],
])('%s fails only the call that starts at its batch', async (_, bad, code, text) => {
  const before = await read(0, [batch(0, plain('a')), bad, batch(3, plain('d'))])
  expect([texts(before.messages), before.nextOffset]).toEqual([['a'], 1])
  await expect(read(1, [bad])).rejects.toMatchObject(failure(code, text))
  await expect(read(1, [bad])).rejects.toThrow('offset 1 of t[0]')
})

test('random bytes give DECODE_FAILED, or as many records as the batch counts', async () => {
  const holds = fc.asyncProperty(fc.uint8Array(), fc.integer({ min: 1, max: 3 }), async (body, count) => {
    const reading = read(0, [batch(0, [], { body: Buffer.from(body), count, lastDelta: 0 })])
    expect(['DECODE_FAILED', count]).toContain(
      await reading.then(
        ({ messages }) => messages.length,
        ({ code }) => code,
      ),
    )
  })
  await fc.assert(holds, SEED)
})
