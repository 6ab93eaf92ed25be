import { entityConsumer, entityPoller } from 'deimos-ts/typeorm'
import { describe, expect, onTestFinished, test, vi } from 'vitest'
import { deliverDirectly } from '../../src/consumers/deliver-directly.js'
import { runOnce } from '../poller/support.js'
import { folderOf, record } from '../schema-backends/support.js'
import { TYPEORMS } from '../support/typeorm.js'
import { appsForFile, id } from './producer/support.js'

const appOf = appsForFile()
const MILLIS = { type: 'long', logicalType: 'timestamp-millis' }

function inZone(zone) {
  vi.stubEnv('TZ', zone)
  onTestFinished(() => void vi.unstubAllEnvs())
}

/** Hands outbox rows to a consumer, one by one. */
async function deliver(consumer, rows) {
  for (const [offset, { key, message }] of rows.entries()) {
    await deliverDirectly(consumer, [{ offset, key, value: message, timestamp: 1 }])
  }
}
const json = (key, payload) => ({ key: Buffer.from(key), message: payload && Buffer.from(JSON.stringify(payload)) })

describe.each(TYPEORMS)('on TypeORM $version', ({ orm }) => {
  class SnakeCase extends orm.DefaultNamingStrategy {
    snake = (name) => name.replace(/[A-Z]/g, (letter) => `_${letter.toLowerCase()}`)
    columnName = (property, custom, prefixes) => [...prefixes, custom ?? this.snake(property)].join('_')
    joinColumnName = (relation, referenced) => `${relation}_${referenced}`
  }
  function entity(name, decorate) {
    const base = Object.defineProperty(class {}, 'name', { value: name })
    orm.Entity(name)(base)
    decorate((decorator, property) => decorator(base.prototype, property))
    return base
  }
  class Size {}
  orm.Column('int')(Size.prototype, 'maxWidth')
  const Maker = entity('maker', (add) => add(orm.PrimaryColumn('int'), 'id'))
  const widgetOf = (name) =>
    entity(name, (add) => {
      add(orm.PrimaryGeneratedColumn(), 'id')
      add(orm.Column('text'), 'displayName')
      add(
        orm.Column(() => Size),
        'size',
      )
      add(
        orm.ManyToOne(() => Maker),
        'maker',
      )
      add(orm.RelationId('maker'), 'makerId')
      add(orm.UpdateDateColumn(), 'updatedAt')
    })

  test.each([
    ['a producer', { field: 'id' }, 'batch'],
    ['time', { field: 'id' }, 'save'],
    ['changes', { schema: 'shop.Key' }, 'batch'],
  ])(
    'R27: by %s and the key %j, a %s copy gets embedded columns, relation ids and true instants under a naming strategy',
    async (way, key, mode) => {
      inZone('America/Los_Angeles')
      const [Widget, Copy] = [widgetOf('widget'), widgetOf('widget_copy')]
      const size = record('Size', { maxWidth: 'int' })
      const path = folderOf({
        'a.avsc': record('shop.Widget', { id: 'int', displayName: 'string', size, makerId: 'int', updatedAt: MILLIS }),
        'b.avsc': record('shop.Key', { id: 'int', makerId: 'int' }),
      })
      const options = { namingStrategy: new SnakeCase(), session: '-c TimeZone=Asia/Kolkata' }
      const app = await appOf(orm, [Maker, Widget, Copy], { schemas: { backend: 'avro-local', path } }, options)
      const topic = { topic: 'widgets', schema: 'shop.Widget', key }
      const stamped = way === 'time' && { timestampColumn: 'updatedAt', runEveryMs: 1000 }
      if (way === 'a producer') app.produce(Widget, topic)
      else entityPoller(app.deimos, Widget, { ...topic, mode: way, ...stamped })
      await app.deimos.migrate()
      const copy = entityConsumer(app.deimos, Copy, { ...topic, groupId: 'copy', mode })
      const sync = async () => {
        if (way !== 'a producer') await runOnce(app.deimos, 'widgets')
        const rows = await app.stored()
        await deliver(copy, rows)
        const all = (table) =>
          app.sql(
            `SELECT to_jsonb(w) || jsonb_build_object('updated_at', date_trunc('ms', updated_at)) FROM ${table} w`,
          )
        expect(await all('widget_copy')).toEqual(await all('widget'))
        return rows.map(({ message }) => message && copy.decoder.codec('widgets').decode(message))
      }

      await app.manager.save(Maker, [{ id: 7 }, { id: 8 }])
      const [{ now }] = await app.manager.transaction(async (tx) => {
        await tx.save(Widget, { displayName: 'a', size: { maxWidth: 3 }, maker: { id: 7 } })
        return tx.query('SELECT floor(extract(epoch FROM now()) * 1000)::float8 AS now')
      })
      expect(await sync()).toEqual([
        { id: 1, displayName: 'a', size: { maxWidth: 3 }, makerId: 7, updatedAt: new Date(now) },
      ])
      await app.manager.save(Widget, { id: 1, size: { maxWidth: 4 }, maker: { id: 8 } })
      expect((await sync()).at(-1)).toMatchObject({ size: { maxWidth: 4 }, makerId: 8 })
      if (way === 'time') return
      await app.manager.remove(Widget, { id: 1 })
      expect(await sync()).toEqual([null])
    },
  )

  test.each(['closure-table', 'nested-set', 'materialized-path'])(
    'a %s tree is published without its paths, and copied with them',
    async (kind) => {
      const treeOf = (name, primary) => {
        const Node = entity(name, (add) => {
          add(primary, 'id')
          add(orm.TreeParent(), 'parent')
          add(orm.TreeChildren(), 'children')
        })
        orm.Tree(kind)(Node)
        return Node
      }
      const Node = treeOf('node', orm.PrimaryGeneratedColumn())
      const [Copy, Serial] = [treeOf('twin', orm.PrimaryColumn('int')), treeOf('own', orm.PrimaryGeneratedColumn())]
      const app = await appOf(orm, [Node, Copy, Serial])
      app.produce(Node)
      const nodes = app.manager.getTreeRepository(Node)
      const root = await nodes.save(nodes.create())
      const left = await nodes.save(nodes.create({ parent: root }))
      const right = await nodes.save(nodes.create({ parent: root }))
      await nodes.save(nodes.create({ parent: right }))
      await nodes.save(Object.assign(right, { parent: left }))
      const rows = await app.stored()
      const parents = [
        [1, null],
        [2, 1],
        [3, 1],
        [4, 3],
        [3, 2],
      ]
      expect(rows.map(({ message }) => JSON.parse(message))).toEqual(
        parents.map(([id, parentId]) => ({ id, parentId })),
      )

      const consume = (target, name) => entityConsumer(app.deimos, target, { topic: name, groupId: name, mode: 'save' })
      await deliver(consume(Copy, 'twin'), rows)
      const ancestors = await app.manager.getTreeRepository(Copy).findAncestors({ id: 4 })
      expect(ancestors.map((each) => each.id).sort()).toEqual([1, 2, 3, 4])
      await expect(deliver(consume(Serial, 'own'), rows)).rejects.toThrow('@PrimaryColumn')
    },
  )

  test('moving a node of a materialized-path tree publishes the descendants whose versions it raises', async () => {
    const Node = entity('node', (add) => {
      add(orm.PrimaryColumn('int'), 'id')
      add(orm.VersionColumn(), 'version')
      add(orm.TreeParent(), 'parent')
    })
    orm.Tree('materialized-path')(Node)
    const { manager, produce, sent, sql } = await appOf(orm, [Node])
    produce(Node)
    const save = (id, parent?) => manager.save(manager.create(Node, { id, parent: parent && { id: parent } }))
    for (const [id, parent] of [[1], [2, 1], [3, 2], [4], [2, 4]]) await save(id, parent)
    const rows = await sql('SELECT id, version, "parentId" FROM node')
    expect(Object.fromEntries(await sent())).toEqual(Object.fromEntries(rows.map((row) => [row.id, row])))
  })

  const Reading = new orm.EntitySchema({
    name: 'Reading',
    columns: { at: { type: 'timestamp', primary: true }, value: { type: 'int' } },
  })

  test('rows whose keys differ only in microseconds each get their own entity', async () => {
    const app = await appOf(orm, [Reading])
    const payload = (_, reading) => reading.value
    entityPoller(app.deimos, Reading, { topic: 'readings', key: 'plain', mode: 'changes', payload })
    await app.deimos.migrate()
    await app.sql(`INSERT INTO reading SELECT '2024-01-01'::timestamp + n * n * interval '200 us', n
      FROM generate_series(1, 3) AS n`)
    await runOnce(app.deimos, 'readings')
    expect(Object.fromEntries(await app.sent())).toEqual({
      '2024-01-01T00:00:00.0002': 1,
      '2024-01-01T00:00:00.0008': 2,
      '2024-01-01T00:00:00.0018': 3,
    })
  })

  test('save mode takes a time as its key in any zone, and refuses one with microseconds', async () => {
    inZone('Asia/Tokyo')
    const app = await appOf(orm, [Reading], {}, { session: '-c TimeZone=UTC' })
    const copy = entityConsumer(app.deimos, Reading, { topic: 'in', groupId: 'in', mode: 'save' })
    await deliver(
      copy,
      [1, 2].map((value) => json('2024-01-01T00:00:00.001Z', { value })),
    )
    await app.sql(`INSERT INTO reading VALUES ('2024-01-02 00:00:00.000001', 3)`)
    for (const key of ['2024-01-02T00:00:00.000001Z', '2024-01-03T00:00:00.000001Z']) {
      await expect(deliver(copy, [json(key, { value: 4 })])).rejects.toThrow(`Set mode: 'batch'`)
    }
    expect(await app.sql('SELECT at::text, value FROM reading ORDER BY 1')).toEqual([
      { at: '2024-01-01 00:00:00.001', value: 2 },
      { at: '2024-01-02 00:00:00.000001', value: 3 },
    ])
  })
})

const { orm } = TYPEORMS[0]

test('timeZone says how timestamps without a zone are meant, also in arrays', async () => {
  const columns = { id, at: { type: 'timestamp' }, grid: { type: 'timestamp', array: true } }
  const Row = new orm.EntitySchema({ name: 'Row', columns })
  const app = await appOf(orm, [Row], {}, { session: '-c TimeZone=Asia/Kolkata -c DateStyle=German' })
  const timeZone = 'Europe/Oslo'
  await app.sql(`INSERT INTO "row" VALUES (1, '2024-07-01 12:00', '{{2024-01-01 12:00,NULL},{infinity,2024-07-01}}')`)
  const before = await app.sql('SELECT r::text FROM "row" r')
  await app.produce(Row, { timeZone }).publish(1)
  entityPoller(app.deimos, Row, { topic: 'polled', key: 'plain', fullTable: true, timeZone })
  await runOnce(app.deimos, 'polled')
  const rows = await app.stored()
  const grid = [
    ['2024-01-01T11:00:00.000Z', null],
    ['infinity', '2024-06-30T22:00:00.000Z'],
  ]
  const payload = { id: 1, at: '2024-07-01T10:00:00.000Z', grid }
  expect(rows.map(({ message }) => JSON.parse(message))).toEqual([payload, payload])
  await app.sql('DELETE FROM "row"')
  await deliver(entityConsumer(app.deimos, Row, { topic: 'in', groupId: 'in', timeZone }), rows)
  expect(await app.sql('SELECT r::text FROM "row" r')).toEqual(before)

  app.produce(Row, { name: 'lost', timeZone: "Mars'; --" })
  await expect(app.deimos.start([])).rejects.toMatchObject({
    code: 'CONFIG_INVALID',
    message: expect.stringContaining('timeZone'),
  })
})

test("a soft-deleted row's tombstone does not follow the live row that has its key", async () => {
  const deletedAt = { type: 'timestamptz', nullable: true, deleteDate: true }
  const Item = new orm.EntitySchema({ name: 'Item', columns: { id, sku: { type: 'text' }, deletedAt } })
  const app = await appOf(orm, [Item])
  await app.sql(`INSERT INTO item VALUES (1, 'a', NULL), (2, 'a', now())`)
  entityPoller(app.deimos, Item, { topic: 'items', key: 'plain', keyColumns: ['sku'], mode: 'changes' })
  await runOnce(app.deimos)
  const live = [['a', { id: 1, sku: 'a', deletedAt: null }]]
  expect(await app.sent()).toEqual(live)
  await app.sql('UPDATE item SET "deletedAt" = now() WHERE id = 2')
  await runOnce(app.deimos)
  expect(await app.sent()).toEqual(live)
})

test('a plain key that is an instant is the same from a producer and a changes poller, in any session zone', async () => {
  const Tick = new orm.EntitySchema({ name: 'Tick', columns: { at: { type: 'timestamptz', primary: true } } })
  const app = await appOf(orm, [Tick], {}, { session: '-c TimeZone=Asia/Kolkata' })
  app.produce(Tick)
  entityPoller(app.deimos, Tick, { topic: 'items', key: 'plain', mode: 'changes' })
  await app.manager.save(Tick, { at: new Date(0) })
  await runOnce(app.deimos)
  expect((await app.sent()).map(([key]) => key)).toEqual(Array(2).fill('1970-01-01T00:00:00.000Z'))
})
