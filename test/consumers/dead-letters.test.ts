import { expect, test } from 'vitest'
import { renderStatus } from '../../tasks/status/render.js'
import { nextEvent } from '../support/deimos.js'
import { unique } from '../support/services.js'
import { readTopic } from '../support/topics.js'
import { until } from '../support/until.js'
import { quickRetry, range, setUp } from './support.js'

const once = { ...quickRetry, attempts: 1 }
const waitingIn = async (deimos) => (await deimos.status()).consumers.map(({ deadLetters }) => deadLetters)

test('a dead letter has the original bytes, key and headers, with its origin and error', async () => {
  const { deimos, declare, write, untilCommitted, topic, groupId } = await setUp({ real: true })
  const deadLetter = unique()
  const calls = []
  const error = Object.assign(new Error('x'.repeat(5000)), { code: 'E_BAD' })
  const consume = (payload) => calls.push(payload) && payload === 1 && Promise.reject(error)
  declare({ name: 'mailer', retry: { ...quickRetry, attempts: 3 }, deadLetter, consume })
  const [key, bytes] = [Buffer.from([0, 255]), Buffer.from([254, 0])]
  await write([{ key, value: Buffer.from(' 1'), headers: { trace: bytes }, timestamp: 1e12 }, { value: bytes }, 2])
  await deimos.start()
  await untilCommitted(3)
  const letters = await readTopic(deadLetter)
  expect(calls).toEqual([1, 1, 1, 2])
  expect(letters).toMatchObject([
    { key, value: Buffer.from(' 1'), headers: { trace: bytes } },
    { key: null, value: bytes },
  ])
  const ours = ({ headers }) =>
    Object.fromEntries(Object.entries(headers).map(([name, value]) => [name.replace('deimos-dead-', ''), `${value}`]))
  expect(letters.map(ours)).toMatchObject([
    { group: groupId, consumer: 'mailer', topic, partition: '0', offset: '0', timestamp: '1000000000000' },
    { offset: '1', attempts: '1', 'error-code': 'DECODE_FAILED' },
  ])
  expect(ours(letters[0])).toMatchObject({ attempts: '3', error: 'x'.repeat(1000), 'error-code': 'E_BAD' })
})

test('the offset stays while the dead-letter topic refuses, and the handler is not run again', async () => {
  const { deimos, runtime, declare, write, committed, waiting } = await setUp({ real: true })
  const deadLetter = unique()
  await runtime.kafka.admin.createTopic({ topic: deadLetter, config: { 'max.message.bytes': '100' } })
  let calls = 0
  declare({ retry: once, deadLetter, consume: () => Promise.reject(new Error(`call ${++calls}`)) })
  await write([1, 2])
  const retried = nextEvent(deimos, 'consumer.retry', ({ retryCount }) => retryCount === 2)
  await deimos.start()
  expect((await retried).error.message).toContain(deadLetter)
  expect(waiting()).toMatchObject([{ error: { code: 'MESSAGE_TOO_LARGE' } }])
  await deimos.stop()
  expect([calls, await committed()]).toEqual([1, []])
})

test.each([false, true])('a replay reaches only the consumer that failed (real broker: %s)', async (real) => {
  const { deimos, declare, write, topic, groupId } = await setUp({ real })
  const deadLetter = `${topic}.dead`
  const [replays, bystander] = [[], []]
  const shared = { retry: once, deadLetter, refreshEveryMs: 50 }
  const fail = () => Promise.reject(new Error('broken'))
  declare({
    ...shared,
    consume: (payload, metadata) => (metadata.replayed ? replays.push({ payload, ...metadata }) : fail()),
  })
  declare({
    ...shared,
    name: 'second',
    groupId: unique(),
    topic: new RegExp(`^${topic}`),
    consume: (each) => bystander.push(each) && each === 2 && fail(),
  })
  await write(range(3).map((value) => ({ value, key: `k${value}`, headers: { h: Buffer.from('v') }, timestamp: 1e12 })))
  await deimos.start()
  await until(async () => String(await waitingIn(deimos)) === '3,1')
  const letters = await deimos.deadLetters.list({ consumer: groupId })
  expect(letters).toMatchObject(
    range(3).map((offset) => ({ offset, payload: offset, state: 'waiting', error: 'broken' })),
  )

  expect(await deimos.deadLetters.replay({ ids: [letters[1].id] })).toBe(1)
  await until(async () => String(await waitingIn(deimos)) === '2,1')
  expect(replays).toMatchObject([{ payload: 1, key: 'k1', topic, partition: 0, offset: 1, timestamp: 1e12 }])
  expect(replays[0].headers).toEqual({ h: 'v' })

  expect(await deimos.deadLetters.replay({ all: true, consumer: topic })).toBe(2)
  await until(async () => String(await waitingIn(deimos)) === '0,1')
  expect(await deimos.deadLetters.replay({ all: true, consumer: topic })).toBe(0)
  expect([replays.map(({ payload }) => payload), bystander]).toEqual([
    [1, 0, 2],
    [0, 1, 2],
  ])
})

test('a replay waits for its consumer, a second failure makes a new letter, and a discard is not delivered', async () => {
  const { deimos, declare, write, untilCommitted } = await setUp()
  const { deadLetters } = deimos
  const states = async () => (await deadLetters.list({ all: true })).map(({ offset, state }) => `${offset} ${state}`)
  const calls = []
  const deadLetter = unique()
  declare({ retry: once, deadLetter, consume: (each) => calls.push(each) && Promise.reject(new Error('still')) })
  await write([0, 1, { value: Buffer.from('{'), key: 'k' }])
  await deimos.start()
  await untilCommitted(3)
  await deimos.stop()
  await write([{ topic: deadLetter, value: 'of another tool', headers: { 'deimos-dead-offset': Buffer.from('x') } }])
  const [first, second, third] = await deadLetters.list()
  expect(third).toMatchObject({ key: 'k', payload: null, undecoded: '{', decodeError: expect.any(String) })
  expect(await deadLetters.list({ limit: 2 })).toHaveLength(2)

  await expect(deadLetters.replay({ ids: [first.id, 'nope'] })).rejects.toMatchObject({ code: 'NOT_FOUND' })
  await expect(deadLetters.replay({})).rejects.toMatchObject({ code: 'ARGUMENT_INVALID' })
  await expect(deadLetters.list({ consumer: 'nobody' })).rejects.toMatchObject({ code: 'NOT_FOUND' })
  await deadLetters.discard({ ids: [second.id] })
  await deadLetters.replay({ ids: [first.id] })
  expect([await states(), await waitingIn(deimos)]).toEqual([['0 replaying', '1 discarded', '2 waiting'], [2]])

  await deimos.start()
  await until(
    async () => expect(await states()).toEqual(['0 replayed', '1 discarded', '2 waiting', '0 waiting']) ?? true,
  )
  expect(calls).toEqual([0, 1, 0])
})

test('status reads only the newest part of a large dead-letter topic, says so, and counts no settled letter', async () => {
  const { deimos, runtime, declare, write, topic, groupId } = await setUp()
  const deadLetter = unique()
  await runtime.kafka.admin.createTopic({ topic: deadLetter, partitions: 1 })
  declare({ deadLetter, consume() {} })
  const ours = { group: groupId, topic, partition: '0', offset: '0' }
  const headers = Object.fromEntries(
    Object.entries(ours).map(([name, text]) => [`deimos-dead-${name}`, Buffer.from(text)]),
  )
  const letter = { topic: deadLetter, value: Buffer.alloc(900_000), headers }
  const row = async () => (await deimos.status()).consumers[0]
  await write(range(3).map(() => letter))
  expect(await row()).toMatchObject({ deadLetters: 3, deadLettersCapped: false })
  await write(range(42).map(() => letter))
  const capped = await row()
  expect(capped).toMatchObject({ deadLetters: 38, deadLettersCapped: true })
  expect(
    renderStatus({ outbox: [], parkedRows: [], pollers: [], failures: [], errors: [], consumers: [capped] }),
  ).toContain('38+')
  expect(await deimos.deadLetters.discard({ all: true })).toBe(45)
  expect(await row()).toMatchObject({ deadLetters: 0, deadLettersCapped: true })
})
