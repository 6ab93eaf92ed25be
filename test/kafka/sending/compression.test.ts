import fc from 'fast-check'
import { describe, expect, test } from 'vitest'
import { CODEC_NAMES, compress, decompress } from '../../../src/kafka/compression.js'
import { kafkaProxyForTest } from '../../support/proxy.js'
import { createTopic } from '../../support/topics.js'
import { clientForTest, failure, message, range } from './support.js'

describe.each(CODEC_NAMES.slice(1))('%s', (name) => {
  const id = CODEC_NAMES.indexOf(name)
  const text = Buffer.from(range(30_000).join(' '))

  test('R07: unpacks what it packed', async () => {
    const roundTrip = fc.asyncProperty(fc.uint8Array({ minLength: 1 }), fc.nat(200_000), async (pattern, length) => {
      const bytes = Buffer.alloc(length + 1, pattern)
      expect((await decompress(id, await compress(name, bytes))).equals(bytes)).toBe(true)
    })
    await fc.assert(roundTrip, { seed: 1, numRuns: 20 })
  })

  test('refuses a batch that is cut short, or unpacks past the limit', async () => {
    const packed = await compress(name, text)
    for (const length of [3, 20, packed.length >> 1, packed.length - 1]) {
      const error = await failure(decompress(id, packed.subarray(0, length)))
      expect(error).toMatchObject({ code: 'DECODE_FAILED', message: expect.stringContaining(name) })
    }
    expect((await failure(decompress(id, packed, 1000))).message).toContain('limit of 1000 bytes')
  })

  test('shrinks the request, and the broker, which unpacks each batch to check it, takes it', async () => {
    const [proxy, topic] = await Promise.all([kafkaProxyForTest(), createTopic({ partitions: 1 })])
    const request = proxy.holdRequest('Produce')
    const sender = clientForTest({ brokers: proxy.brokers, compression: name }).sender()
    const sent = sender.send(range(500).map((n) => message(topic, `${n}`, `${n}`.padEnd(1000))))
    const { bytes, release } = await request
    release()
    expect(bytes.length).toBeLessThan(100_000)
    expect(await sent).toEqual([])
  })
})

test('R07: a codec that is not known is named', async () => {
  const error = await failure(decompress(5, Buffer.from('x')))
  expect(error).toMatchObject({ code: 'CODEC_UNAVAILABLE', message: expect.stringContaining('codec 5') })
})
