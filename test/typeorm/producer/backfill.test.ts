import { describe, expect, test } from 'vitest'
import { runCli, startCli } from '../../support/child.js'
import { TYPEORMS } from '../../support/typeorm.js'
import { appsForFile, begin, lockWait, widgetOf } from './support.js'

const appOf = appsForFile()
const upTo = (count) => Array.from({ length: count }, (_, at) => `${at + 1}`)

async function shop(orm, rows, options = {}) {
  const Widget = widgetOf(orm)
  const app = await appOf(orm, [Widget])
  await app.sql(`INSERT INTO widget (name) SELECT 'old' FROM generate_series(1, ${rows})`)
  const keys = async () => (await app.sent()).map(([key]) => key)
  return { ...app, Widget, keys, widgets: app.produce(Widget, options) }
}

describe.each(TYPEORMS)('on TypeORM $version', ({ orm }) => {
  test('a stopped run resumes, a finished one begins again, and soft-deleted rows are left out', async () => {
    const { widgets, keys, sql } = await shop(orm, 26)
    await sql('UPDATE widget SET "deletedAt" = now() WHERE id = 26')
    const firstBatch = () => {
      const stop = new AbortController()
      return widgets.backfill({
        batchRows: 10,
        signal: stop.signal,
        onProgress: ({ published }) => published && stop.abort(),
      })
    }
    expect(await firstBatch()).toEqual({ done: 10, total: 26, published: 10, finished: false })
    expect(await widgets.backfill({ batchRows: 10 })).toEqual({ done: 26, total: 26, published: 15, finished: true })
    expect(await keys()).toEqual(upTo(25))
    await firstBatch()
    await widgets.backfill({ restart: true })
    expect(await keys()).toEqual([...upTo(10), ...upTo(25)])
  })

  test('it waits for a live write, never overtakes it, and holds no other row meanwhile', async () => {
    const { widgets, dataSource, Widget, sent, sql } = await shop(orm, 4)
    const live = await begin(dataSource)
    await live.manager.save(Widget, { id: 2, name: 'new' })
    const running = widgets.backfill()
    await lockWait(sql)
    await live.manager.save(Widget, { id: 1, name: 'new' })
    await live.manager.remove(Widget, { id: 3 })
    await live.commitTransaction()
    await Promise.all([running, live.release()])
    const messages = (await sent()).map(([key, payload]) => `${key} ${payload?.name}`)
    expect(messages).toEqual(['2 new', '1 old', '1 new', '3 undefined', '2 new', '4 old'])
  })

  test('it walks a composite key', async () => {
    const columns = { shop: { type: 'text', primary: true }, at: { type: 'timestamptz', primary: true } }
    const Sale = new orm.EntitySchema({ name: 'Sale', columns })
    const { produce, sql, sent } = await appOf(orm, [Sale])
    await sql(`INSERT INTO sale SELECT n % 2, now() + n * interval '1 microsecond' FROM generate_series(1, 7) n`)
    await produce(Sale).backfill({ batchRows: 2 })
    const keys = (await sent()).map(([key]) => key)
    expect([keys.length, new Set(keys).size]).toEqual([7, 7])
    expect(keys[0]).toMatch(/^\["0","[\d-]+T[\d:.]+Z"]$/)
  })
})

const { orm } = TYPEORMS[0]

test('a failed batch is repeated by the next run, and two runs share the work', async () => {
  let isBroken = true
  const payload = (fields) => (isBroken && fields.id === 15 ? undefined : fields)
  const { deimos, widgets, keys } = await shop(orm, 60, { payload })
  await expect(widgets.backfill({ batchRows: 10 })).rejects.toThrow('returned nothing')
  isBroken = false
  await Promise.all([widgets.backfill({ batchRows: 5 }), widgets.backfill({ batchRows: 5 })])
  expect(await keys()).toEqual(upTo(60))
  await expect(deimos.withoutProducers(() => widgets.backfill())).rejects.toThrow('is disabled')
  await expect(deimos.transaction(() => widgets.backfill())).rejects.toThrow('outside deimos.transaction')
  await expect(widgets.backfill({ batchRows: 0 })).rejects.toThrow('batchRows')
})

test('`deimos backfill` draws its progress, and resumes after a signal', async () => {
  const { url, keys } = await shop(orm, 20)
  const options = { env: { TEST_DATABASE: url } }
  const args = (name) => ['backfill', name, '-c', 'test/typeorm/producer/backfill.config.ts', '--batch-rows', '10']
  const unknown = runCli(args('widget'), options)
  const first = startCli([...args('widgets'), '--pause-ms', '600000'], options)
  await first.printed(' 50%  10/20 rows')
  first.child.kill('SIGINT')
  expect(await first.exited).toMatchObject({ code: 1, stdout: expect.stringContaining('Run it again to resume') })
  expect(await runCli(args('widgets'), options)).toMatchObject({ code: 0, stderr: expect.stringContaining('#] 100%') })
  expect(await keys()).toEqual(upTo(20))
  expect(await unknown).toMatchObject({ code: 1, stderr: expect.stringContaining('did you mean "widgets"?') })
})
