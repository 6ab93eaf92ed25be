import { entityProducer } from 'deimos-ts/typeorm'
import { describe, expect, test } from 'vitest'
import { internalsOf } from '../../../src/internals.js'
import { folderOf, record } from '../../schema-backends/support.js'
import { deimosForTest } from '../../support/deimos.js'
import { TYPEORMS } from '../../support/typeorm.js'
import { appsForFile, begin, id, widgetOf } from './support.js'

const appOf = appsForFile()
const avro = (...schemas) => ({
  schemas: {
    backend: 'avro-local',
    path: folderOf(Object.fromEntries(schemas.map((each, at) => [`${at}.avsc`, each]))),
  },
})
const invalid = (text) => ({ code: 'CONFIG_INVALID', message: expect.stringContaining(text) })

async function decoded({ deimos, stored }) {
  const { codec } = internalsOf(deimos).producers.all[0]
  return (await stored()).map(({ key, message }) => [codec.decodeKey(key), message && codec.decode(message)])
}

describe.each(TYPEORMS)('on TypeORM $version', ({ orm }) => {
  async function shop(options = {}, config = {}) {
    const Widget = widgetOf(orm)
    const app = await appOf(orm, [Widget], config)
    const names = async () => (await app.sent()).map(([, payload]) => payload?.name ?? null)
    return {
      ...app,
      names,
      Widget,
      widgets: app.produce(Widget, options),
      repository: app.manager.getRepository(Widget),
    }
  }

  test('a decorated entity maps composite keys, renamed and embedded columns, transformers and getters', async () => {
    class Address {}
    orm.Column('text')(Address.prototype, 'city')
    orm.Column('text')(Address.prototype, 'door')
    class Shelf {
      get label() {
        return `${this.shopId}/${this.code}`
      }
    }
    const transformer = { to: (tags) => tags?.join('|'), from: (text) => text?.split('|') }
    orm.PrimaryColumn('bigint')(Shelf.prototype, 'shopId')
    orm.PrimaryColumn('text', { name: 'the code' })(Shelf.prototype, 'code')
    orm.Column('text', { transformer })(Shelf.prototype, 'tags')
    orm.Column('int')(Shelf.prototype, 'maxLoad')
    orm.Column(() => Address)(Shelf.prototype, 'address')
    orm.Entity({ schema: 'public', name: `shelf ${Math.random()}`.replace('.', '') })(Shelf)
    class SnakeCase extends orm.DefaultNamingStrategy {
      columnName = (property, custom, prefixes) =>
        [...prefixes, custom ?? property.replace(/[A-Z]/g, (letter) => `_${letter.toLowerCase()}`)].join('_')
    }
    const tags = { type: 'array', items: 'string' }
    const fields = {
      tags,
      max_load: 'int',
      label: 'string',
      address: record('At', { city: 'string' }),
      extra: ['null', 'int'],
    }
    const config = avro(record('Shelf', fields), record('Key', { shopId: 'long', code: 'string' }))
    const app = await appOf(orm, [Shelf], config, { namingStrategy: new SnakeCase() })
    app.produce(Shelf, { schema: 'Shelf', key: { schema: 'Key' } })
    const key = { shopId: '9007199254740993', code: `a"b',\\` }
    const shelf = await app.manager.save(Shelf, {
      ...key,
      tags: ['x', 'y'],
      maxLoad: 5,
      address: { city: 'Oslo', door: '1' },
    })
    await app.manager.save(Shelf, { ...key, address: { door: '2' } })
    await app.manager.save(Shelf, { ...key, maxLoad: 6 })
    await app.manager.remove(Shelf, shelf)
    const exact = { ...key, shopId: 9007199254740993n }
    const payload = {
      tags: ['x', 'y'],
      max_load: 5,
      label: `${key.shopId}/${key.code}`,
      address: { city: 'Oslo' },
      extra: null,
    }
    expect(await decoded(app)).toEqual([
      [exact, payload],
      [exact, { ...payload, max_load: 6 }],
      [exact, null],
    ])
  })

  test("with single-table inheritance a child's producer publishes only its own rows", async () => {
    class Animal {}
    class Cat extends Animal {}
    class Dog extends Animal {}
    orm.PrimaryGeneratedColumn()(Animal.prototype, 'id')
    orm.Column('int')(Cat.prototype, 'lives')
    orm.TableInheritance({ column: { type: 'text', name: 'kind' } })(Animal)
    orm.Entity()(Animal)
    for (const child of [Cat, Dog]) orm.ChildEntity()(child)
    const { manager, produce, sent } = await appOf(orm, [Animal, Cat, Dog])
    produce(Cat)
    await manager.save([new Dog(), Object.assign(new Cat(), { lives: 9 })])
    await manager.remove(await manager.find(Animal))
    expect((await sent()).map(([, payload]) => payload?.lives)).toEqual([9, undefined])
  })

  test('relations fill nested records exactly, without soft-deleted rows, beside a virtual column', async () => {
    const query = (alias) => `SELECT count(*)::int FROM part WHERE "kitId" = ${alias}.id`
    const Kit = new orm.EntitySchema({
      name: 'Kit',
      columns: { id, count: { type: 'int', virtualProperty: true, query } },
      relations: { parts: { type: 'one-to-many', target: 'Part', inverseSide: 'kit', cascade: true } },
    })
    const Part = new orm.EntitySchema({
      name: 'Part',
      columns: {
        id,
        madeAt: { type: 'timestamp', default: '2024-01-01 10:00:00.123456' },
        goneAt: { type: Date, deleteDate: true },
      },
      relations: { kit: { type: 'many-to-one', target: 'Kit', inverseSide: 'parts' } },
    })
    const part = record('Part', { kit: 'int', madeAt: { type: 'long', logicalType: 'timestamp-millis' } })
    const app = await appOf(
      orm,
      [Kit, Part],
      avro(record('Kit', { count: 'int', parts: { type: 'array', items: part } })),
    )
    app.produce(Kit, { schema: 'Kit', relations: ['parts'] })
    await app.manager.save(Kit, { parts: [{}, {}] })
    await app.manager.softRemove(Part, { id: 1 })
    const made = { kit: 1, madeAt: new Date('2024-01-01T10:00:00.123Z') }
    expect(await decoded(app)).toEqual([
      ['1', { count: 2, parts: [made, made] }],
      ['1', { count: 2, parts: [made] }],
    ])
    app.produce(Kit, { topic: 'bare', schema: 'Kit' })
    await expect(app.deimos.start([])).rejects.toMatchObject(invalid('Add "parts" to "relations"'))
  })

  test('a new row is found although its key has microseconds', async () => {
    const at = { type: 'timestamp', primary: true, default: () => `'2024-01-01 10:00:00.123456'::timestamp` }
    const Visit = new orm.EntitySchema({ name: 'Visit', columns: { id, at } })
    const { manager, produce, sent } = await appOf(orm, [Visit])
    produce(Visit)
    await manager.save(Visit, {})
    expect((await sent())[0][1]).toEqual({ id: 1, at: '2024-01-01T10:00:00.123456Z' })
  })

  test('a required field with no source is an error at start, and stops a save', async () => {
    const { deimos, repository, sql } = await shop({ schema: 'W' }, avro(record('W', { id: 'int', nmae: 'string' })))
    const error = invalid(
      '"nmae" of producer "widgets" has no source. Widget has no such property or column (did you mean "name"?)',
    )
    await expect(deimos.start([])).rejects.toMatchObject(error)
    await expect(repository.save({ name: 'a' })).rejects.toMatchObject(error)
    expect(await sql('SELECT * FROM widget')).toEqual([])
  })

  test('an update publishes only when the payload, or else a watched attribute, changed', async () => {
    const app = await shop({ payload: ({ name, note }) => ({ name: name + note }) })
    app.produce(app.Widget, { topic: 'stock', watch: ['stock'] })
    await app.repository.save({ name: 'a' })
    await app.repository.save({ id: 1, note: 'n' })
    await app.repository.save({ id: 1, stock: 1 })
    expect((await app.stored()).map(({ topic }) => topic)).toEqual(['widgets', 'stock', 'widgets', 'stock'])
  })

  test.each([
    ['create', ['b', null], (repository) => repository.insert({ name: 'z' })],
    ['update', ['a', null], (repository) => repository.update({ name: 'b' }, { name: 'z' })],
    ['delete', ['a', 'b'], (repository) => repository.delete({ name: 'b' })],
  ])('%s can be switched off, and then its bulk form is allowed', async (event, expected, bulk) => {
    const { repository, names } = await shop({ [event]: false })
    await repository.save({ name: 'a' })
    await repository.save({ id: 1, name: 'b' })
    await repository.remove({ id: 1 })
    await bulk(repository)
    expect(await names()).toEqual(expected)
  })

  test("softDeleted: 'row' publishes the row, and a hook's null is a tombstone", async () => {
    const payload = (fields) => (fields.name === 'draft' ? null : fields)
    const { repository, names } = await shop({ softDeleted: 'row', payload, watch: ['name'] })
    await repository.save({ name: 'draft' })
    await repository.save({ id: 1, name: 'a' })
    await repository.softRemove({ id: 1 })
    await repository.recover({ id: 1 })
    await repository.save({ id: 1, name: 'draft' })
    expect(await names()).toEqual(['a', 'a', 'a', null])
  })

  test('a hook that fails on old values lets the row be mended, and one that writes is refused', async () => {
    const app = await shop({
      payload: async (fields, _, manager) => {
        if (fields.name === 'writes') await manager.save(app.Widget, { id: 1, stock: 1 })
        return { name: fields.note.trim() }
      },
    })
    await app.sql(`INSERT INTO widget (name) VALUES ('old')`)
    await app.repository.save({ id: 1, note: ' n ' })
    await expect(app.repository.save({ id: 1, name: 'writes' })).rejects.toThrow('inside a "payload" hook')
    expect(await app.names()).toEqual(['n'])
  })

  test('publishing by hand sends the rows as they are stored, in any transaction', async () => {
    const { deimos, dataSource, widgets, sql, names } = await shop()
    await sql(`INSERT INTO widget (name, "deletedAt") VALUES ('a', NULL), ('b', NULL), ('c', now())`)
    await widgets.publishList([{ id: 2, name: 'stale' }, 1, 3])
    await deimos.transaction(async (tx) => {
      await tx.query(`UPDATE widget SET name = 'd' WHERE id = 1`)
      void widgets.publish(1)
    })
    const runner = await begin(dataSource)
    await widgets.publish(1, { transaction: runner })
    await widgets.publish(1, { transaction: runner.manager })
    await runner.rollbackTransaction()
    await runner.release()
    await expect(widgets.publishList([1, 9])).rejects.toMatchObject({ code: 'NOT_FOUND' })
    await expect(widgets.publish({ name: 'a' })).rejects.toMatchObject({ code: 'ARGUMENT_INVALID' })
    await widgets.tombstone('9')
    expect(await names()).toEqual(['b', 'a', null, 'd', null])
  })
})

describe('options', () => {
  const { orm } = TYPEORMS[0]

  test('the outbox is used when the default backend is direct, unless the producer names its own', async () => {
    const Widget = widgetOf(orm)
    const { deimos, manager, produce, stored } = await appOf(orm, [Widget], {
      producers: { backend: 'kafka' },
      kafka: { client: 'memory' },
    })
    produce(Widget)
    produce(Widget, { topic: 'direct', backend: 'kafka' })
    await manager.save(Widget, { name: 'a' })
    await deimos.flush()
    expect((await stored()).map(({ topic }) => topic)).toEqual(['widgets'])
    expect(
      internalsOf(deimos)
        .runtime.kafka.messages()
        .map(({ topic }) => topic),
    ).toEqual(['direct'])
  })

  test.each([
    [{ watch: ['nmae'] }, 'did you mean "name"?'],
    [{ relations: ['parts'] }, 'no relation of Widget'],
    [{ key: { field: 'sku' } }, '"sku" of producer "widgets" has no source'],
    [{ entity: 'Wigdet' }, 'did you mean "Widget"?'],
  ])('%j is an error at start', async ({ entity = 'Widget', ...options }, text) => {
    const { deimos, produce } = await appOf(orm, [widgetOf(orm)])
    produce(entity, options)
    await expect(deimos.start([])).rejects.toMatchObject(invalid(text))
  })

  test('a bad declaration is refused at once', async () => {
    const { produce } = await appOf(orm, [widgetOf(orm)])
    expect(() => produce('Widget', { wacth: [] })).toThrow('did you mean "watch"?')
    expect(() => produce('Widget', { key: 'none' })).toThrow('a tombstone needs a key')
    expect(() => entityProducer(deimosForTest(), 'Widget', { topic: 't' })).toThrow('database: typeorm(dataSource)')
  })
})
