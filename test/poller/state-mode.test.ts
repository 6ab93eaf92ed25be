import { expect, test } from 'vitest'
import { begin, ITEMS, items, pollingForTest, statusOf } from './support.js'

const byState = (more = {}) =>
  items({ mode: 'state', stateColumn: 'state', publishedState: 'sent', failedState: 'failed', retries: 0, ...more })
const states = async (sql) => (await sql('SELECT state FROM items ORDER BY id')).map(({ state }) => state)

test('publishes the rows in a state, in order, and marks them published or failed', async () => {
  const { deimos, sql, poll } = await pollingForTest(`${ITEMS}; ALTER TABLE items ADD sent_at timestamp`)
  const options = { pendingState: 'new', publishedAtColumn: 'sent_at', timestampColumn: 'updated_at', batchRows: 2 }
  const poller = deimos.poller(byState({ ...options, where: 'id < $1', values: [5], payload: (it) => it.name.trim() }))
  await sql(`INSERT INTO items VALUES (1, 'a', 'new', now()), (2, NULL, 'new', now()), (3, 'c', 'draft', now()),
    (4, 'd', 'new', '2020-01-01'), (5, 'e', 'new', now())`)
  expect((await poll()).map(([id]) => id)).toEqual(['4', '1'])
  expect(await states(sql)).toEqual(['sent', 'failed', 'draft', 'sent', 'new'])
  expect(await sql('SELECT id FROM items WHERE sent_at IS NOT NULL ORDER BY id')).toEqual([{ id: 1 }, { id: 4 }])

  await sql(`UPDATE items SET name = 'b' WHERE id = 2`)
  expect(await poll()).toEqual([])
  await poller.retry({ all: true })
  expect(await poll()).toEqual([['2', 'b']])
  expect([(await states(sql))[1], await poller.parked()]).toEqual(['sent', []])
})

test('a row edited meanwhile is not marked, and is published again', async () => {
  const { deimos, sql, poll } = await pollingForTest()
  const payload = async ({ name }) => {
    if (name === 'a') await sql(`UPDATE items SET name = 'edited' WHERE id = 1`)
    return name
  }
  deimos.poller(byState({ payload }))
  await sql(`INSERT INTO items VALUES (1, 'a'), (2, 'b')`)
  expect(await poll()).toHaveLength(2)
  expect(await states(sql)).toEqual(['new', 'sent'])
  expect(await poll()).toEqual([['1', 'edited']])
})

test('a row that a transaction is editing holds back no other', async () => {
  const { deimos, database, sql, poll } = await pollingForTest()
  deimos.poller(byState({ batchRows: 1 }))
  await sql(`INSERT INTO items VALUES (1, 'a'), (2, 'b')`)
  const editing = await begin(database, `UPDATE items SET name = 'edited' WHERE id = 1`)
  expect(await poll()).toEqual([['2', 'b']])
  await editing.end()
  expect(await poll()).toEqual([['1', 'edited']])
})

test('with no failed state, a bad row is left alone until it is edited, also once discarded', async () => {
  const { deimos, sql, poll } = await pollingForTest('CREATE TABLE items (id int PRIMARY KEY, name text, state bool)')
  const payload = ({ name }) => name.trim()
  const poller = deimos.poller(byState({ publishedState: true, failedState: undefined, batchRows: 1, payload }))
  await sql(`INSERT INTO items VALUES (1, NULL, false), (2, 'b', NULL)`)
  expect(await poll()).toEqual([['2', 'b']])
  expect(await poller.discard({ all: true })).toBe(1)
  expect([await poll(), (await statusOf(deimos)).parked]).toEqual([[], 0])
  await sql(`UPDATE items SET name = 'a' WHERE id = 1`)
  expect(await poll()).toEqual([['1', 'a']])
  expect(await states(sql)).toEqual([true, true])
})

test('takes an enum, and refuses at start a state that it lacks', async () => {
  const { deimos, poll } = await pollingForTest(`CREATE TYPE step AS ENUM ('new', 'sent', 'failed');
    CREATE TABLE items (id int PRIMARY KEY, name text, state step); INSERT INTO items VALUES (1, 'a', 'new')`)
  deimos.poller(byState())
  deimos.poller(byState({ name: 'wrong', publishedState: 'done' }))
  expect(await poll()).toEqual([['1', 'a']])
  await expect(poll('wrong')).rejects.toThrow(/"state" cannot hold one of its states/)
})
