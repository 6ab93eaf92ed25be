import { entityConsumer, entityProducer, typeorm } from 'deimos-ts/typeorm'
import { describe, expect, onTestFinished, test, vi } from 'vitest'
import { deliverDirectly } from '../../../src/consumers/deliver-directly.js'
import { folderOf } from '../../schema-backends/support.js'
import { deimosForTest } from '../../support/deimos.js'
import { TYPEORMS } from '../../support/typeorm.js'
import { appsForFile, widgetOf } from './support.js'

const appOf = appsForFile()

describe.each(TYPEORMS)('on TypeORM $version', ({ orm }) => {
  const Widget = widgetOf(orm)

  /** The tables exist, and `open` gives a DataSource on them that is not initialized. */
  async function app(more = {}) {
    const { url, sent } = await appOf(orm, [Widget])
    const options = { type: 'postgres', url, entities: [Widget], installExtensions: false, ...more }
    const open = () => {
      const dataSource = new orm.DataSource(options)
      onTestFinished(() => dataSource.isInitialized && dataSource.destroy())
      const deimos = deimosForTest({ database: typeorm(dataSource) })
      return { dataSource, deimos, declare: () => entityProducer(deimos, Widget, { topic: 'widgets' }) }
    }
    const published = async ({ manager }, name) => {
      await manager.save(Widget, { name })
      return (await sent()).map(([, payload]) => payload.name)
    }
    return { open, published, sent }
  }

  test.each(['before', 'during', 'after'])(
    "a producer declared %s initialize publishes once, also after a new initialize, beside the app's subscriber",
    async (when) => {
      const afterInsert = vi.fn()
      class Own {
        afterInsert = afterInsert
      }
      orm.EventSubscriber()(Own)
      const { open, published } = await app({ subscribers: { Own } })
      const { dataSource, declare } = open()
      if (when === 'before') declare()
      const initialized = dataSource.initialize()
      if (when === 'during') declare()
      await initialized
      if (when === 'after') declare()
      expect(await published(dataSource, 'a')).toEqual(['a'])
      await dataSource.destroy()
      await dataSource.initialize()
      expect(await published(dataSource, 'b')).toEqual(['b'])
      expect(afterInsert).toHaveBeenCalledTimes(2)
    },
  )

  test('a producer declared by a subscriber file that initialize imports publishes', async () => {
    const folder = folderOf({ 'subscriber.cjs': 'globalThis.declareProducer()' })
    const { open, published } = await app({ subscribers: [`${folder}/*.cjs`] })
    const { dataSource, declare } = open()
    vi.stubGlobal('declareProducer', declare)
    onTestFinished(() => void vi.unstubAllGlobals())
    await dataSource.initialize()
    expect(await published(dataSource, 'a')).toEqual(['a'])
  })

  test('of two DataSources made from one options object, each is published only by its own producers', async () => {
    const { open, published, sent } = await app()
    const [first, second] = [open(), open()]
    first.declare()
    await Promise.all([first.dataSource.initialize(), second.dataSource.initialize()])
    expect(await published(first.dataSource, 'a')).toEqual(['a'])
    expect(await published(second.dataSource, 'b')).toEqual([])
    const copy = entityConsumer(second.deimos, Widget, { topic: 'in', groupId: 'in' })
    await deliverDirectly(copy, [{ offset: 0, key: Buffer.from('1'), value: Buffer.from('{"stock":5}'), timestamp: 1 }])
    expect(await second.dataSource.manager.countBy(Widget, { stock: 5 })).toBe(1)
    expect(await sent()).toEqual([])
    second.declare()
    expect(await published(second.dataSource, 'c')).toEqual(['c'])
  })
})
