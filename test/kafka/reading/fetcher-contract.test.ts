import { describe, expect, test } from 'vitest'
import { unique } from '../../support/services.js'
import { at, clientForTest, failure, message, never, readUpTo, texts } from './clients.js'

describe.each(['kafkajs', 'memory'])('a fetcher of the %s client', (client) => {
  test('gives keys, tombstones, repeated headers and times, from the offset asked for', async () => {
    const { newTopic, send, fetcher } = clientForTest({ client })
    const topic = await newTopic()
    const timestamp = Date.now() - 5000
    const headers = { one: Buffer.from('1'), many: [Buffer.from('a'), null, Buffer.alloc(0)], none: null }
    const key = Buffer.from('k')
    await send(topic, ['skipped', '', null], { key, headers, timestamp })
    await send(topic, ['bare'], { timestamp })
    expect(await fetcher().fetch(at(topic, 1), never)).toEqual({
      messages: [
        { offset: 1, key, value: Buffer.alloc(0), headers, timestamp },
        { offset: 2, key, value: null, headers, timestamp },
        { offset: 3, key: null, value: Buffer.from('bare'), headers: undefined, timestamp },
      ],
      nextOffset: 4,
      endOffset: 4,
    })
  })

  test("gives the broker's time on a topic that keeps it", async () => {
    const { newTopic, send, fetcher } = clientForTest({ client })
    const topic = await newTopic(1, { config: { 'message.timestamp.type': 'LogAppendTime' } })
    const before = Date.now()
    await send(topic, ['a'], { timestamp: 1000 })
    expect((await fetcher().fetch(at(topic), never)).messages[0].timestamp).toBeGreaterThanOrEqual(before)
  })

  test('hides markers, and under read_committed aborted and open transactions', async () => {
    const { newTopic, send, fetcher, transactor } = clientForTest({ client })
    const topic = await newTopic()
    const [first, second] = await Promise.all([transactor(), transactor()])
    await first.send([message(topic, 'aborted 1')])
    await second.send([message(topic, 'kept 1')])
    await send(topic, ['plain'])
    await first.send([message(topic, 'aborted 2')])
    await first.abort()
    await first.send([message(topic, 'kept 2')])
    await second.commit()
    await first.commit()
    const committed = fetcher()
    expect(texts(await readUpTo(committed, at(topic), 8))).toEqual(['kept 1', 'plain', 'kept 2'])
    expect(texts(await readUpTo(committed, at(topic, 3), 8))).toEqual(['kept 2'])

    await second.send([message(topic, 'open')])
    const all = await readUpTo(fetcher({ isolation: 'read_uncommitted' }), at(topic), 9)
    expect(texts(all)).toEqual(['aborted 1', 'kept 1', 'plain', 'aborted 2', 'kept 2', 'open'])
    expect(await committed.fetch(at(topic, 7), never)).toEqual({ messages: [], nextOffset: 8, endOffset: 8 })
  })

  test('gives each new message while other partitions sit in a long poll', async () => {
    const { newTopic, send, fetcher } = clientForTest({ client })
    const topic = await newTopic(8)
    const reader = fetcher()
    const waiting = []
    for (let partition = 0; partition < 8; partition++) {
      waiting.push(reader.fetch(at(topic, 0, partition), never))
      waiting[partition].catch(() => {})
      if (partition < 2) continue
      // From here on, each partition starts to wait after the polls for the others have gone out.
      await send(topic, [`first ${partition}`], { partition })
      expect(texts((await waiting[partition]).messages)).toEqual([`first ${partition}`])
      waiting[partition] = reader.fetch(at(topic, 1, partition), never)
    }
    for (let partition = 7; partition >= 0; partition--) {
      await send(topic, [`last ${partition}`], { partition })
      expect(texts((await waiting[partition]).messages)).toEqual([`last ${partition}`])
    }
  })

  test('reads every partition to its end under limits smaller than its batches', async () => {
    const { newTopic, send, fetcher } = clientForTest({ client })
    const topics = await Promise.all([newTopic(2), newTopic(2)])
    const starts = topics.flatMap((topic) => [at(topic, 0, 0), at(topic, 0, 1)])
    const values = [50, 3000, 50, 200, 200, 3000].map((size, index) => String(index).repeat(size))
    for (const value of values)
      await Promise.all(starts.map(({ topic, partition }) => send(topic, [value], { partition })))
    const reader = fetcher({ maxBytes: 700, maxBytesPerPartition: 500 })
    expect((await reader.fetch(starts[0], never)).messages).toHaveLength(1)
    const read = await Promise.all(starts.map((from) => readUpTo(reader, from, values.length)))
    expect(read.map(texts)).toEqual(starts.map(() => values))
  })

  test('reads a partition that is added later', async () => {
    const { admin, newTopic, send, fetcher } = clientForTest({ client })
    const topic = await newTopic()
    const reader = fetcher()
    await send(topic, ['a'])
    await reader.fetch(at(topic), never)
    await admin.addPartitions(topic, 2)
    await send(topic, ['b'], { partition: 1 })
    expect(texts((await reader.fetch(at(topic, 0, 1), never)).messages)).toEqual(['b'])
  })

  test('fails only the call at fault, and can be called again', async () => {
    const { newTopic, send, fetcher } = clientForTest({ client })
    const topic = await newTopic(2)
    const reader = fetcher()
    const other = reader.fetch(at(topic, 0, 1), never)
    const fetch = (from) => expect(reader.fetch(from, never)).rejects
    await fetch(at(topic, 5)).toMatchObject(failure('OFFSET_OUT_OF_RANGE', `${topic}[0]`))
    await fetch(at(topic, 0, 2)).toMatchObject(failure('TOPIC_NOT_FOUND', topic))
    await fetch(at(topic, 0, -1)).toMatchObject(failure('TOPIC_NOT_FOUND', topic))
    await fetch(at(unique())).toMatchObject(failure('TOPIC_NOT_FOUND'))
    await fetch(at(topic, -1)).toMatchObject(failure('ARGUMENT_INVALID'))
    await fetch(at(topic, 0, 1)).toMatchObject(failure('ARGUMENT_INVALID', 'is being fetched'))
    await send(topic, ['a'])
    await send(topic, ['b'], { partition: 1 })
    expect(texts((await reader.fetch(at(topic), never)).messages)).toEqual(['a'])
    expect(texts((await other).messages)).toEqual(['b'])
  })

  test('ends a wait on abort, so that the partition can be read elsewhere at once, and on close', async () => {
    const { newTopic, send, fetcher } = clientForTest({ client })
    const topic = await newTopic()
    const reader = fetcher()
    await send(topic, ['a'])
    await reader.fetch(at(topic), never)
    const seek = new AbortController()
    const waiting = reader.fetch(at(topic, 1), seek.signal)
    await newTopic()
    seek.abort('seek')
    const again = reader.fetch(at(topic), never)
    await expect(waiting).rejects.toBe('seek')
    expect(texts((await again).messages)).toEqual(['a'])

    const closing = expect(reader.fetch(at(topic, 1), never)).rejects.toMatchObject(failure('STOPPED'))
    await reader.close()
    await closing
    await expect(reader.fetch(at(topic), never)).rejects.toMatchObject(failure('STOPPED'))
  })
})
