import { expect, test } from 'vitest'
import { internalsOf } from '../../src/internals.js'
import { nextEvent } from '../support/deimos.js'
import { until } from '../support/until.js'
import { begin, compacted, ITEMS, items, pollingForTest, statusOf } from './support.js'

const changes = (more = {}) => items({ mode: 'changes', ...more })

test('publishes the rows from before its trigger, then current rows and tombstones', async () => {
  const { deimos, database, sql, poll } = await pollingForTest()
  await sql(`INSERT INTO items VALUES (1, 'a'), (2, 'b'), (3, 'c')`)
  deimos.poller(changes({ batchRows: 2 }))
  await deimos.migrate()
  expect(compacted(await poll())).toEqual({ 1: 'a', 2: 'b', 3: 'c' })
  await sql(`UPDATE items SET name = 'x' WHERE id = 1; UPDATE items SET name = 'y' WHERE id = 1;
    DELETE FROM items WHERE id = 2; UPDATE items SET id = 4 WHERE id = 3`)
  await (await begin(database, `INSERT INTO items VALUES (9, 'undone')`)).end('ROLLBACK')
  expect(await statusOf(deimos)).toMatchObject({ mode: 'changes', pending: 5 })
  expect((await poll()).map(String)).toEqual(['1,y', '2,', '3,', '4,c'])
  expect([await poll(), (await statusOf(deimos)).pending]).toEqual([[], 0])
})

test('delivers a change that commits after a later one, and from now leaves out older rows', async () => {
  const { deimos, database, sql, poll } = await pollingForTest(`${ITEMS}; INSERT INTO items VALUES (0, 'old')`)
  deimos.poller(changes({ startFrom: 'now' }))
  await deimos.migrate()
  const slow = await begin(database, `INSERT INTO items VALUES (1, 'slow')`)
  await sql(`INSERT INTO items VALUES (2, 'quick')`)
  expect(await poll()).toEqual([['2', 'quick']])
  await slow.end()
  expect(await poll()).toEqual([['1', 'slow']])
})

test('sees writes to a partition and in replica mode; TRUNCATE and leaving the condition give tombstones', async () => {
  const { deimos, sql, poll } = await pollingForTest(`
    CREATE TABLE items (id int PRIMARY KEY, name text) PARTITION BY RANGE (id);
    CREATE TABLE low PARTITION OF items FOR VALUES FROM (0) TO (10)`)
  deimos.poller(changes({ where: `name <> 'hidden'` }))
  await poll()
  await sql(`INSERT INTO low VALUES (1, 'a');
    SET LOCAL session_replication_role = replica; INSERT INTO items VALUES (2, 'b')`)
  expect(compacted(await poll())).toEqual({ 1: 'a', 2: 'b' })
  await sql(`UPDATE items SET name = 'hidden' WHERE id = 1`)
  expect(await poll()).toEqual([['1', null]])
  await sql('TRUNCATE items')
  expect((await poll()).map(String).sort()).toEqual(['1,', '2,'])
})

test('a role that may write the table needs no grant on ours', async () => {
  const { deimos, sql, poll } = await pollingForTest(`${ITEMS}; GRANT INSERT ON items TO pg_monitor`)
  deimos.poller(changes({ startFrom: 'now' }))
  await deimos.migrate()
  await sql(`SET LOCAL ROLE pg_monitor; SET LOCAL search_path = ''; INSERT INTO public.items VALUES (1, 'a')`)
  expect(await poll()).toEqual([['1', 'a']])
})

test('a key that passes to another row ends on that row, whatever the order of the changes', async () => {
  const { deimos, sql, poll } = await pollingForTest(
    `CREATE TABLE items (id int PRIMARY KEY, sku text UNIQUE DEFERRABLE INITIALLY DEFERRED, name text);
     INSERT INTO items VALUES (1, 'A', 'first'), (2, 'B', 'second')`,
  )
  deimos.poller(changes({ keyColumns: ['sku'], batchRows: 1 }))
  const before = await poll()
  await sql(`UPDATE items SET sku = 'A' WHERE id = 2; DELETE FROM items WHERE id = 1`)
  const after = await poll()
  expect(compacted([...before, ...after])).toEqual({ A: 'second' })
  expect(after).not.toContainEqual(['A', null])
})

test('keyOf gives a row and its tombstone one key, and may read only recorded columns', async () => {
  const { deimos, sql, poll } = await pollingForTest()
  const keyOf = ({ id, state }) => `${state}-${id}`
  deimos.poller(changes({ keyOf, keyColumns: ['state', 'id'] }))
  const blind = deimos.poller(changes({ topic: 'blind', keyOf, retries: 0 }))
  await sql(`INSERT INTO items VALUES (1, 'a')`)
  expect([await poll(), await poll('blind')]).toEqual([[['new-1', 'a']], []])
  expect((await blind.parked())[0].error).toMatch(/"keyOf" reads "state".*"keyColumns"/)
  await sql('DELETE FROM items')
  expect(await poll()).toEqual([['new-1', null]])
})

test('a trigger that is missing at start, or dropped later, is installed, and the table is read again', async () => {
  const { deimos, sql, take } = await pollingForTest()
  deimos.poller(changes())
  await Promise.all([nextEvent(deimos, 'poller.polled'), deimos.start(['db-poller'])])
  const failed = nextEvent(deimos, 'poller.failed')
  await sql(`ALTER TABLE items DISABLE TRIGGER USER; INSERT INTO items VALUES (1, 'unseen')`)
  expect((await failed).error.message).toMatch(/dropped or disabled/)
  await until(async () => expect(await take()).toEqual([['1', 'unseen']]))
})

test('the trigger SQL keeps odd names as text, can be run again, and is undone by forget', async () => {
  const { deimos, instance, sql, poll, take } = await pollingForTest(
    `CREATE TABLE "a%b" ("i'd$deimos$" int PRIMARY KEY)`,
  )
  const name = String.raw`it's $deimos$ \ "odd"`
  deimos.poller(changes({ name, table: 'a%b', payload: () => 'row' }))
  const { up } = await internalsOf(deimos).pollers.triggerSql(name)
  for (const _ of [1, 2]) await sql(up)
  const triggers = () => sql('SELECT oid FROM pg_trigger ORDER BY oid')
  const installed = await triggers()
  await sql('INSERT INTO "a%b" VALUES (1); TRUNCATE "a%b"')
  await poll(name)
  expect([await take(), await triggers()]).toEqual([[['1', null]], installed])

  await expect(internalsOf(deimos).pollers.forget(name)).rejects.toThrow(/still declared/)
  await sql('INSERT INTO "a%b" VALUES (2)')
  await internalsOf(instance()).pollers.forget(name)
  expect([await triggers(), await sql('SELECT FROM deimos_poll_changes')]).toEqual([[], []])
})

test("migrate passes over a table that does not exist yet, and installs no trigger that would fail the app's writes", async () => {
  const { deimos, sql, warnings } = await pollingForTest()
  deimos.poller(changes({ name: 'early', table: 'later' }))
  await deimos.migrate()
  expect(warnings).toEqual([expect.stringMatching(/does not exist yet/)])
  deimos.poller(changes({ query: 'SELECT *, upper(name) AS code FROM items', keyColumns: ['code'] }))
  await expect(deimos.migrate()).rejects.toThrow(/the key in "items": there is no column "code"/)
  expect(await sql('SELECT FROM pg_trigger')).toEqual([])
})
