import { expect, test } from 'vitest'
import { z } from 'zod'
import { startFakeRegistry } from '../../src/testing/fake-registry.js'
import { folderOf, record } from '../schema-backends/support.js'
import { nextEvent } from '../support/deimos.js'
import { createTopic, readTopic } from '../support/topics.js'
import { ITEMS, items, pairOf, pollingForTest, runOnce, statusOf } from './support.js'

test.each(['time', 'changes'])('in %s mode a bad row is parked, listed, retried and discarded', async (mode) => {
  const { deimos, sql, poll } = await pollingForTest()
  let isStrict = true
  const schema = z.string().refine((name) => !isStrict || name !== 'bad', 'no bad names')
  const poller = deimos.poller(items({ mode, schema }))
  await sql(`INSERT INTO items VALUES (1, 'a'), (2, 'bad'), (3, 'bad'), (4, 'bad'), (5, 'e')`)
  const event = nextEvent(deimos, 'poller.parked')
  expect((await poll()).map(String)).toEqual(['1,a', '5,e'])
  expect(await event).toMatchObject({ poller: 'items', row: '{"id": 2}' })
  const [first, second] = await poller.parked({ limit: 2 })
  expect(first).toMatchObject({ code: 'PAYLOAD_INVALID', error: expect.stringMatching(/no bad names/) })
  expect(await poller.parked({ after: second.id })).toMatchObject([{ row: '{"id": 4}', retrying: false }])
  expect(await statusOf(deimos)).toMatchObject({ parked: 3, lastError: null })

  expect(await poller.discard({ ids: [first.id] })).toBe(1)
  await sql(`UPDATE items SET name = 'mended', updated_at = now() WHERE id = 4`)
  expect(await poller.retry({ ids: [second.id] })).toBe(1)
  expect(await poll()).toEqual([['4', 'mended']])
  expect(await poller.parked()).toMatchObject([{ row: '{"id": 3}', retrying: false }])

  isStrict = false
  await poller.retry({ all: true })
  expect([await poll(), await poller.parked()]).toEqual([[['3', 'bad']], []])
  await expect(poller.retry({ ids: ['1; --'] })).rejects.toThrow(/expected a parked row's id/)
})

test('a row that the broker refuses is parked, and the others arrive once', async () => {
  const topic = await createTopic({ partitions: 1, config: { 'max.message.bytes': 2000 } })
  const { deimos, sql } = await pollingForTest(ITEMS, { producers: { backend: 'kafka' } })
  const poller = deimos.poller(items({ topic }))
  await sql(
    `INSERT INTO items VALUES (1, 'a'), (2, (SELECT string_agg(md5(n::text), '') FROM generate_series(1, 500) n)), (3, 'c')`,
  )
  await runOnce(deimos, topic)
  expect((await readTopic(topic)).map(pairOf).map(String)).toEqual(['1,a', '3,c'])
  expect(await poller.parked()).toMatchObject([{ row: '{"id": 2}', code: 'MESSAGE_TOO_LARGE' }])
})

test('a hook that throws is called again before its row is parked; one that returns nothing parks it', async () => {
  const { deimos, sql, poll } = await pollingForTest()
  let calls = 0
  const payload = ({ id, name }) => {
    if (id === 1 && calls++ === 0) throw new Error('once')
    if (id === 2) throw new Error('always \0')
    return id === 3 ? undefined : name
  }
  const poller = deimos.poller(items({ payload }))
  await sql(`INSERT INTO items VALUES (1, 'a'), (2, 'b'), (3, 'c'), (4, NULL)`)
  expect((await poll()).map(String)).toEqual(['1,a', '4,'])
  expect((await poller.parked()).map(({ error }) => error)).toEqual(['always \\0', expect.stringMatching(/nothing/)])
})

test('an outage of the registry, or of what a hook calls, parks nothing', async ({ onTestFinished }) => {
  const registry = await startFakeRegistry()
  onTestFinished(() => registry.close())
  const path = folderOf({ 'item.avsc': record('Item', { id: 'int' }) })
  const schemas = { backend: 'avro-registry', path, registryUrl: registry.url }
  const { deimos, sql } = await pollingForTest(ITEMS, { schemas })
  let failure = new TypeError('fetch failed', { cause: Object.assign(new Error('refused'), { code: 'ECONNREFUSED' }) })
  const payload = (fields) => (failure ? Promise.reject(failure) : fields)
  const poller = deimos.poller(items({ schema: 'Item', payload }))
  await sql(`INSERT INTO items VALUES (1, 'a')`)
  await expect(runOnce(deimos)).rejects.toThrow('fetch failed')
  failure = undefined
  registry.setAvailable(false)
  await expect(runOnce(deimos)).rejects.toMatchObject({ code: 'REGISTRY_UNAVAILABLE' })
  registry.setAvailable(true)
  expect([await runOnce(deimos), await poller.parked()]).toEqual([1, []])
  expect(await sql('SELECT FROM kafka_messages')).toHaveLength(1)
})

test('a row with no id is parked, and not passed over', async () => {
  const { deimos, poll } = await pollingForTest(`CREATE TABLE items (id int, name text, updated_at timestamptz);
    INSERT INTO items VALUES (NULL, 'a', now()), (1, 'b', now())`)
  const poller = deimos.poller(items())
  expect(await poll()).toEqual([['1', 'b']])
  expect(await poller.parked()).toMatchObject([{ code: 'KEY_INVALID' }])
})
