import { describe, expect, onTestFinished, test, vi } from 'vitest'
import { kafkaProxyForTest } from '../../support/proxy.js'
import { unique } from '../../support/services.js'
import { createTopic } from '../../support/topics.js'
import { until } from '../../support/until.js'
import { clientForTest, failure, LIBRARIES, message, readSettled, transactional, values } from './support.js'

describe.each(LIBRARIES)('%s', (library) => {
  async function setUp(config = {}) {
    const [proxy, topic] = await Promise.all([kafkaProxyForTest(), createTopic({ partitions: 1 })])
    const client = clientForTest({ client: library, brokers: proxy.brokers, ...config })
    const one = (value) => [message(topic, 'k', value)]
    return { proxy, topic, client, one, read: async () => values(await readSettled(topic)) }
  }

  /** Lets a held request through after its client has gone, and waits until the broker has dealt with it. */
  async function deliverLate(held) {
    held.release()
    await held.answered
  }

  test('a batch whose acknowledgement was lost is written once', async () => {
    const { proxy, client, one, read } = await setUp()
    const sender = client.sender()
    await Promise.all([proxy.dropReply('Produce'), sender.send(one('1'))])
    await sender.send(one('2'))
    expect(proxy.requests.filter((name) => name === 'Produce')).toHaveLength(3)
    expect(await read()).toEqual(['1', '2'])
  })

  test('a connection that stops answering is replaced, and its batch, arriving late, changes nothing', async () => {
    const { proxy, client, one, read } = await setUp({ requestTimeoutMs: 300 })
    const sender = client.sender()
    const [held] = await Promise.all([proxy.holdRequest('Produce'), sender.send(one('1'))])
    await sender.send(one('2'))
    await deliverLate(held)
    expect(await read()).toEqual(['1', '2'])
  })

  test('after a send with an unknown outcome, the next is not taken for its repeat', async () => {
    const { proxy, client, one, read } = await setUp({ requestTimeoutMs: 120_000 })
    vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout', 'performance'], shouldAdvanceTime: true })
    onTestFinished(() => void vi.useRealTimers())
    const sender = client.sender({ deliveryTimeoutMs: 60_000 })
    const reply = proxy.holdReply('Produce')
    const failed = failure(sender.send(one('in doubt')))
    const held = await reply
    vi.advanceTimersByTime(61_000)
    expect(await failed).toMatchObject({ code: 'KAFKA_UNAVAILABLE' })
    held.drop()
    await sender.send(one('next'))
    vi.useRealTimers()
    expect(await read()).toEqual(['in doubt', 'next'])
  })

  test('an outage is waited out, and the calls made during it keep their order', async () => {
    const { proxy, client, one, read } = await setUp()
    const sender = client.sender()
    const sends = [await sender.send(one('0'))]
    proxy.down()
    for (const value of ['1', '2', '3']) {
      const { accepted } = proxy
      sends.push(sender.send(one(value)))
      await until(() => proxy.accepted > accepted)
    }
    proxy.up()
    expect((await Promise.all(sends)).flat()).toEqual([])
    expect(await read()).toEqual(['0', '1', '2', '3'])
  })

  test('a longer outage rejects with the address, after few attempts, and is no refusal', async () => {
    const { proxy, client, one, read } = await setUp({ deliveryTimeoutMs: 500 })
    proxy.down()
    const error = await failure(client.sender().send(one('lost')))
    expect(error).toMatchObject({ code: 'KAFKA_UNAVAILABLE', retriable: true })
    expect(error.message).toContain(proxy.brokers[0])
    expect(proxy.accepted).toBeLessThan(10)
    proxy.up()
    await client.sender({ deliveryTimeoutMs: 30_000 }).send(one('kept'))
    expect(await read()).toEqual(['kept'])
  })

  test.each([
    ['NOT_LEADER_OR_FOLLOWER', 6],
    ['NOT_ENOUGH_REPLICAS_AFTER_APPEND', 20],
  ])('%s is retried, without a duplicate', async (_name, code) => {
    const { proxy, topic, client, one, read } = await setUp()
    const reply = proxy.holdReply('Produce')
    const sent = client.sender().send(one('1'))
    const { bytes, release } = await reply
    // The topic's name is followed by a count, the partition, and its error code.
    bytes.writeInt16BE(code, bytes.indexOf(topic) + topic.length + 8)
    release()
    expect(await sent).toEqual([])
    expect(proxy.requests.filter((name) => name === 'Produce')).toHaveLength(2)
    expect(await read()).toEqual(['1'])
  })

  test.each(['ApiVersions', 'Produce'])(
    'closing rejects a call that waits for %s, and frees the socket',
    async (name) => {
      const { proxy, client, one } = await setUp()
      const reply = proxy.holdReply(name)
      const failed = failure(client.sender().send(one('1')))
      await reply
      await client.close()
      expect(await failed).toMatchObject({ code: 'STOPPED' })
      await until(() => proxy.connections === 0)
    },
  )

  test('a transaction commits once though the reply to each of its steps is lost', async () => {
    const { proxy, topic, client, one, read } = await setUp()
    const steps = ['InitProducerId', 'AddPartitionsToTxn', 'Produce', 'AddOffsetsToTxn', 'TxnOffsetCommit', 'EndTxn']
    const dropped = Promise.all(['FindCoordinator', ...steps].map((name) => proxy.dropReply(name)))
    const sender = await transactional(client)
    await sender.send(one('1'))
    await sender.sendOffsets(unique('group'), [{ topic, partition: 0, offset: 1 }])
    await sender.commit()
    await dropped
    await sender.send(one('2'))
    await sender.commit()
    expect(await read()).toEqual(['1', '2'])
  })

  test('a commit that arrives late does not commit half of the next transaction', async () => {
    const { proxy, client, one, read } = await setUp({ requestTimeoutMs: 300 })
    const sender = await transactional(client)
    await sender.send(one('1'))
    const [held] = await Promise.all([proxy.holdRequest('EndTxn'), sender.commit()])
    await sender.send(one('half'))
    await deliverLate(held)
    await sender.abort()
    expect(await read()).toEqual(['1'])
  })

  test('a batch of an aborted transaction that arrives late does not join the next', async () => {
    const { proxy, client, one, read } = await setUp()
    const sender = await transactional(client)
    const request = proxy.holdRequest('Produce')
    const failed = failure(sender.send(one('aborted')))
    const held = await request
    await sender.abort()
    expect(await failed).toMatchObject({ code: 'STOPPED' })
    const next = proxy.holdRequest('Produce')
    const sent = sender.send(one('1'))
    const { release } = await next
    await deliverLate(held)
    release()
    await sent
    await sender.commit()
    expect(await read()).toEqual(['1'])
  })

  test('a broker without transactions gives KAFKA_DENIED, and still takes plain sends', async () => {
    const { proxy, client, one, read } = await setUp()
    const reply = proxy.holdReply(({ name, bytes }) => name === 'ApiVersions' && bytes.readInt16BE(6) === 0)
    const failed = failure(transactional(client))
    const { bytes, release } = await reply
    // Each entry starts with its request's key, and 10 is FindCoordinator.
    for (let at = 14; at < bytes.length; at += 6) if (bytes.readInt16BE(at) === 10) bytes.writeInt16BE(999, at)
    release()
    expect(await failed).toMatchObject({ code: 'KAFKA_DENIED', message: expect.stringContaining(proxy.brokers[0]) })
    await client.sender().send(one('1'))
    expect(await read()).toEqual(['1'])
  })

  test('a fenced sender that has not noticed cannot end the transaction of its successor', async () => {
    const { client, one, read } = await setUp()
    const transactionalId = unique('tx')
    const older = await transactional(client, { transactionalId })
    await failure(older.send([message('not a topic', 'k', 'v')]))
    const newer = await transactional(client, { transactionalId })
    await newer.send(one('1'))
    expect(await failure(older.abort())).toMatchObject({ code: 'KAFKA_FENCED' })
    await newer.commit()
    expect(await read()).toEqual(['1'])
  })
})
