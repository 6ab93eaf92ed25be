import { expect, test } from 'vitest'
import { folderOf, record } from '../schema-backends/support.js'
import { until } from '../support/until.js'
import { appForTest, dashboardFor, itemsOf } from './support.js'

const payloadsOf = async (deimos, topic) => (await deimos.tail(topic)).map(({ payload }) => payload)

test('a parked row is listed with its error and decoded payload, and a discard frees the row behind it', async () => {
  const path = folderOf({ 'note.avsc': record('Note', { id: 'long', text: 'string' }) })
  const { deimos, createTopic } = await appForTest({ schemas: { backend: 'avro-local', path } })
  await createTopic('notes', { 'max.message.bytes': '500' })
  const notes = deimos.producer({ topic: 'notes', schema: 'Note', key: { field: 'id' } })
  await notes.publishList([
    { id: 7, text: 'x'.repeat(600) },
    { id: 7, text: 'later' },
  ])
  await notes.publish({ id: 8, text: 'y'.repeat(70_000) })
  await deimos.start()
  const { seen, send, act, overview } = await dashboardFor(deimos)

  const [row, huge] = itemsOf(
    await seen((now) => itemsOf(now, 'outbox').length === 2 && itemsOf(now, 'outbox')[0].facts.length > 1),
    'outbox',
  )
  expect(row).toMatchObject({ key: '7', error: expect.stringMatching(/max.message.bytes/) })
  expect(row.facts).toContain('holds back 1 row of its key')
  expect(JSON.stringify(await overview())).not.toContain('xxx')
  const contents = async ({ id }) => (await send(`/api/contents?kind=outbox&id=${id}`)).body
  expect(JSON.parse((await contents(row)).payload)).toEqual({ id: 7, text: 'x'.repeat(600) })
  expect(await contents(huge)).toMatchObject({ key: '8', note: expect.stringMatching(/only the start/) })

  const discard = { kind: 'outbox', action: 'discard', ids: [row.id] }
  expect((await act(discard)).body).toEqual({ count: 1 })
  expect(itemsOf(await overview(), 'outbox').map(({ id }) => id)).toEqual([huge.id])
  await until(async () => expect(await payloadsOf(deimos, 'notes')).toEqual([{ id: 7, text: 'later' }]))
  expect(await act(discard)).toMatchObject({
    status: 404,
    body: { error: expect.stringMatching(/nothing was changed/) },
  })
})

test("a poller's parked rows are listed, retried and discarded", async () => {
  const { deimos, database } = await appForTest()
  await database.rows('CREATE TABLE items (id int PRIMARY KEY); INSERT INTO items VALUES (1), (2)')
  let isBroken = true
  const payload = ({ id }) => {
    if (isBroken) throw new Error(`no price for ${id}`)
    return id
  }
  deimos.poller({ table: 'items', topic: 'items', mode: 'changes', key: 'plain', runEveryMs: 10, payload })
  await deimos.start()
  const { seen, act } = await dashboardFor(deimos)
  const [first, second] = itemsOf(await seen((now) => itemsOf(now, 'poller').length === 2), 'poller')
  expect(first).toMatchObject({ name: 'items, row {"id": 1}', error: expect.stringContaining('no price for 1') })

  isBroken = false
  expect((await act({ kind: 'poller', action: 'discard', ids: [first.id] })).body).toEqual({ count: 1 })
  expect((await act({ kind: 'poller', action: 'retry', ids: [second.id] })).body).toEqual({ count: 1 })
  await seen(({ stuck }) => stuck.length === 0)
  await until(async () => expect(await payloadsOf(deimos, 'items')).toEqual([2]))
})

test.each([
  ['dead-letter', { deadLetter: 'mails.dead' }],
  ['failure', { checkpoint: { storeFailures: true } }],
])('each %s is listed with its error and payload, and is retried or discarded', async (kind, place) => {
  const { deimos, createTopic } = await appForTest()
  await createTopic('mails')
  const handled = []
  let isBroken = true
  const consume = ({ to }) => {
    if (isBroken) throw new Error(`no mailbox ${to}`)
    handled.push(to)
  }
  deimos.consumer({ topic: 'mails', groupId: 'mailer', key: 'plain', retry: { attempts: 1 }, consume, ...place })
  const mails = deimos.producer({ topic: 'mails', key: 'plain' })
  for (const to of ['a', 'b', 'c']) await mails.publish({ to }, { key: to, headers: { via: 'web' } })
  await deimos.start()
  const { seen, send, act } = await dashboardFor(deimos)
  const [a, b] = itemsOf(await seen((now) => itemsOf(now, kind).length === 3), kind)
  expect(a).toMatchObject({
    key: 'a',
    error: expect.stringContaining('no mailbox a'),
    facts: ['consumer mails', '1 attempt'],
  })
  const { body } = await send(`/api/contents?${new URLSearchParams({ kind, id: a.id })}`)
  expect([JSON.parse(body.payload), JSON.parse(body.headers)]).toMatchObject([{ to: 'a' }, { via: 'web' }])
  if (kind === 'failure') {
    const again = await act({ kind, action: 'retry', ids: [a.id] })
    expect(again.body).toEqual({ count: 0, errors: [expect.stringContaining('no mailbox a')] })
  }

  isBroken = false
  expect((await act({ kind, action: 'discard', ids: [b.id] })).body).toMatchObject({ count: 1 })
  expect((await act({ kind, action: 'retry', ids: 'all' })).body).toMatchObject({ count: 2 })
  await seen(({ stuck }) => stuck.length === 0)
  expect(handled).toEqual(['a', 'c'])
})

test("it shows the latest messages of the app's own topics, newest first, and of no other", async () => {
  const { deimos, createTopic } = await appForTest({ producers: { backend: 'kafka' } })
  await Promise.all([createTopic('counts'), createTopic('private')])
  const counts = deimos.producer({ topic: 'counts', key: 'plain' })
  for (let count = 0; count < 30; count++) await counts.publish({ count }, { key: 'k' })
  await counts.tombstone('k')
  const { send } = await dashboardFor(deimos)
  const { body } = await send('/api/messages?topic=counts')
  expect(body).toHaveLength(25)
  expect(body.slice(0, 2)).toMatchObject([
    { offset: 30, key: 'k', payload: null },
    { offset: 29, payload: '{\n  "count": 29\n}' },
  ])
  for (const query of ['topic=private', '']) expect((await send(`/api/messages?${query}`)).status).toBe(404)
})
