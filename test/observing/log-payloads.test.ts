import { expect, test } from 'vitest'
import { loggerForTest } from '../metrics/support.js'
import { outboxForTest } from '../outbox/support.js'
import { deimosForTest, nextEvent } from '../support/deimos.js'

const headers = { source: 'web', Authorization: 'Bearer hunter2', raw: Buffer.from([0xff]) }
const shownHeaders = { source: 'web', Authorization: '[hidden]', raw: '0xff' }
const payload = { id: 'k1', card: 'private' }

async function logOf(logPayloads, ownLogger?) {
  const { logger, lines } = loggerForTest()
  const deimos = deimosForTest({ kafka: { client: 'memory' }, logger: { ...logger, ...ownLogger }, logPayloads })
  await deimos.producer({ topic: 'orders', key: 'plain' }).publish(payload, { key: 'k1', headers })
  deimos.consumer({ topic: 'orders', groupId: 'mailer', consume() {} })
  const handled = nextEvent(deimos, 'consumer.message')
  await deimos.start()
  expect((await handled).error).toBeUndefined()
  return { lines, about: lines.filter(({ message }) => message === 'Published' || message === 'Consuming') }
}

test('by default no key, header or payload reaches the log', async () => {
  const { lines, about } = await logOf(undefined)
  expect(about).toEqual([])
  expect(lines.length).toBeGreaterThan(0)
  expect(JSON.stringify(lines)).not.toMatch(/private|k1|web/)
})

test.each([
  ['count', {}],
  ['keys', { keys: ['k1'] }],
  ['headers', { headers: [shownHeaders] }],
  ['full', { messages: [{ key: 'k1', headers: shownHeaders, payload }] }],
])('"%s" shows just that, on both sides, and never a secret header', async (mode, fields) => {
  const common = { level: 'info', topic: 'orders', count: 1, ...fields }
  expect((await logOf(mode)).about).toEqual([
    { ...common, message: 'Published', producer: 'orders', backend: 'kafka' },
    { ...common, message: 'Consuming', consumer: 'orders', partition: expect.any(Number), offset: 0, retryCount: 0 },
  ])
})

test('the choice for a topic wins over "*"', async () => {
  expect((await logOf({ '*': 'full', orders: 'none' })).about).toEqual([])
  expect((await logOf({ '*': 'keys', other: 'none' })).about).toMatchObject([{ keys: ['k1'] }, { keys: ['k1'] }])
})

test('a logger that cannot write a payload fails no message', async () => {
  const info = (fields) => {
    if (fields.messages) throw new TypeError('Cannot serialize')
  }
  const { lines } = await logOf('full', { info })
  expect(lines.map(({ message }) => message)).toContain('Logging a payload failed; messages are not affected')
})

test('the relay logs only a count', async () => {
  const { logger, lines } = loggerForTest()
  const { deimos, insert, topic } = await outboxForTest({ config: { logger, logPayloads: 'full' } })
  await insert([['k', 'private']])
  await Promise.all([nextEvent(deimos, 'relay.sent'), deimos.start()])
  expect(lines.filter(({ message }) => message === 'Relayed')).toEqual([
    { level: 'info', message: 'Relayed', topic, count: 1 },
  ])
})
