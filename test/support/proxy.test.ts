import pg from 'pg'
import { expect, onTestFinished, test } from 'vitest'
import { proxyForTest } from './proxy.js'
import { databaseForTest } from './services.js'

test('the TCP proxy holds a request, drops a reply, and goes down and up', async () => {
  const { url, rows } = await databaseForTest()
  await rows('CREATE TABLE t (n int)')
  const proxy = await proxyForTest(url)
  const pool = new pg.Pool({ connectionString: proxy.url }).on('error', () => {})
  onTestFinished(() => pool.end())

  const request = proxy.holdRequest('INSERT')
  const inserted = pool.query('INSERT INTO t VALUES (1)')
  const held = await request
  expect(await rows('TABLE t')).toEqual([])
  held.release()
  await inserted

  await Promise.all([proxy.dropReply('INSERT'), expect(pool.query('INSERT INTO t VALUES (2)')).rejects.toThrow()])
  expect(await rows('TABLE t')).toEqual([{ n: 1 }, { n: 2 }])

  proxy.down()
  await expect(pool.query('SELECT 1')).rejects.toThrow()
  proxy.up()
  proxy.freeze()
  const deleted = pool.query('DELETE FROM t')
  expect(await rows('TABLE t')).toHaveLength(2)
  proxy.up()
  expect((await deleted).rowCount).toBe(2)
})
