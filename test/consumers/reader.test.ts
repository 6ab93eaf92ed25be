import { Deimos } from 'deimos-ts'
import { expect, test } from 'vitest'
import { deimosForTest, nextEvent } from '../support/deimos.js'
import { unique } from '../support/services.js'
import { until } from '../support/until.js'
import { range, setUp } from './support.js'

const payloads = (batch) => batch?.messages.map(({ payload }) => payload)

test.each([false, true])('a reader takes its partitions in turn, and lists them (real broker: %s)', async (real) => {
  const { deimos, write, topic, groupId, untilCommitted } = await setUp({ real, partitions: 2 })
  await write(range(12).map((value) => ({ value, partition: value % 2 })))
  const reader = deimos.reader({ topic, groupId, batch: { maxMessages: 2 }, commit: { everyMs: 10 } })
  expect(await reader.claimed()).toEqual([0, 1].map((partition) => ({ topic, partition, offset: 0 })))
  const batches = []
  for (const _ of range(6)) batches.push(await reader.next())
  const of = (partition) => batches.filter((batch) => batch.partition === partition).flatMap(payloads)
  expect([of(0), of(1)]).toEqual([
    [0, 2, 4, 6, 8, 10],
    [1, 3, 5, 7, 9, 11],
  ])
  if (!real) expect(batches.map(({ partition }) => partition).join('')).toMatch(/^(01){3}$|^(10){3}$/)
  expect((await reader.claimed()).map(({ offset }) => offset)).toEqual([6, 6])
  expect(await reader.next({ waitMs: 10 })).toBeUndefined()
  await untilCommitted(6, 6)
})

test('the batch on which a loop fails is not committed, and those before it are', async () => {
  const { deimos, runtime, write, topic, groupId, committed } = await setUp()
  await write(range(4))
  const loop = async () => {
    for await (const batch of deimos.reader({ topic, groupId, batch: { maxMessages: 1 } })) {
      if (payloads(batch)[0] === 2) throw new Error('two')
    }
  }
  await expect(loop()).rejects.toThrow('two')
  expect([await committed(), await runtime.kafka.admin.groupMembers(groupId)]).toEqual([[2], []])
})

test('by hand, only commit moves the offset', async () => {
  const { deimos, write, topic, groupId, committed } = await setUp()
  await write(range(4))
  const reader = deimos.reader({ topic, groupId, batch: { maxMessages: 1 }, commit: { manual: true } })
  await reader.next()
  await reader.commit()
  await reader.next()
  await reader.next()
  await reader.close()
  expect([await committed(), await reader.next()]).toEqual([[1], undefined])
})

test('trails from the end, heeds a signal, and ends when the instance stops', async () => {
  const { deimos, write, topic, groupId } = await setUp()
  await write([0])
  const reader = deimos.reader({ topic, groupId, startFrom: 'end' })
  await expect(reader.next({ signal: AbortSignal.timeout(20) })).rejects.toMatchObject({ name: 'TimeoutError' })
  await reader.claimed()
  await write([1])
  expect(payloads(await reader.next())).toEqual([1])
  const waiting = reader.next()
  await expect(reader.next()).rejects.toThrow('already waiting')
  await deimos.stop()
  expect(await waiting).toBeUndefined()
})

test('bad bytes are thrown, and stay until a seek passes them', async () => {
  const { deimos, write, topic, groupId } = await setUp()
  await write([0, { value: Buffer.from('{') }, 2])
  const reader = deimos.reader({ topic, groupId })
  expect(payloads(await reader.next())).toEqual([0])
  for (const _ of range(2)) await expect(reader.next()).rejects.toThrow('seek to 2')
  await reader.seek({ to: 2 })
  expect(payloads(await reader.next())).toEqual([2])
})

test('a rebalance waits for the batch in hand, so that it is not read twice', async () => {
  const { deimos, runtime, write, topic, groupId, committed } = await setUp({ real: true })
  const options = { topic, groupId, heartbeatEveryMs: 50, commit: { manual: true }, batch: { maxMessages: 1 } }
  await write(range(3))
  const first = deimos.reader(options)
  await first.next()
  const second = deimosForTest().reader(options)
  const joining = second.claimed()
  await until(async () => (await runtime.kafka.admin.groupMembers(groupId)).length === 2)
  await first.commit()
  await joining
  await first.close()
  expect([payloads(await second.next()), await committed()]).toEqual([[1], [1]])
  await deimos.stop()
})

test('a commit that comes after the partitions were taken says so', async () => {
  const { deimos, runtime, write, topic, groupId, committed } = await setUp()
  await write([0])
  const reader = deimos.reader({ topic, groupId, rebalanceTimeoutMs: 100, refreshEveryMs: 20 })
  await reader.next()
  const rejoined = nextEvent(deimos, 'consumer.rebalance')
  await runtime.kafka.admin.addPartitions(topic, 2)
  await rejoined
  await expect(reader.commit()).rejects.toMatchObject({ code: 'GROUP_REBALANCED' })
  expect([await committed(), payloads(await reader.next())]).toEqual([[], [0]])
})

test('a reader that cannot join throws', async () => {
  const deimos = new Deimos()
  await expect(deimos.reader({ topic: 't', groupId: 'g' }).next()).rejects.toThrow('brokers')
})

test.each([false, true])(
  'tail gives the last messages across partitions, over gaps (real broker: %s)',
  async (real) => {
    const { deimos, runtime, write, topic } = await setUp({ real, partitions: 3 })
    const now = Date.now()
    await write(range(10).map((value) => ({ value, partition: value < 8 ? value % 2 : 0, timestamp: now + value })))
    const sender = await runtime.kafka.transactionalSender({ transactionalId: unique(), transactionTimeoutMs: 10_000 })
    await sender.send(range(30).map(() => ({ topic, partition: 0, key: null, value: Buffer.from('-1') })))
    await sender.abort()
    await write([{ value: Buffer.from([255]), partition: 1, timestamp: now + 20 }])
    await until(async () => (await runtime.kafka.admin.listOffsets(topic, 'end'))[0].offset > 30)
    const last = await deimos.tail(topic, { count: 5 })
    expect(last.map(({ payload }) => payload)).toEqual([6, 7, 8, 9, null])
    expect(last[4]).toMatchObject({
      topic,
      partition: 1,
      undecoded: Buffer.from([255]),
      decodeError: expect.any(String),
    })
    expect(await deimos.tail(topic, { count: 100 })).toHaveLength(11)
    expect(await deimos.tail(topic, { count: 0 })).toEqual([])
    await expect(deimos.tail(unique())).rejects.toMatchObject({ code: 'TOPIC_NOT_FOUND' })
    await expect(deimos.tail(topic, { count: 1e9 })).rejects.toMatchObject({ code: 'ARGUMENT_INVALID' })
  },
)

test("follow decodes as the topic's producer encodes, and goes on until a stop", async () => {
  const { deimos, topic } = await setUp({ config: { schemas: { backend: 'plain' } } })
  const producer = deimos.producer({ topic, schemaBackend: 'json', key: { field: 'id' } })
  await producer.publishList([{ id: 1 }, { id: 2 }])
  const seen = []
  for await (const { key, payload } of deimos.follow(topic, { count: 1 })) {
    if (seen.push([key, payload]) === 1) await producer.publish({ id: 3 })
    else void deimos.stop()
  }
  expect(seen).toEqual([2, 3].map((id) => [id, { id }]))
})
