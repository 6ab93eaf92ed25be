import { entityProducer, typeorm } from 'deimos-ts/typeorm'
import { describe, expect, test } from 'vitest'
import { deimosForTest } from '../../support/deimos.js'
import { createTopic, readTopic } from '../../support/topics.js'
import { dataSourceForTest, TYPEORMS } from '../../support/typeorm.js'
import { until } from '../../support/until.js'
import { widgetOf } from './support.js'

describe.each(TYPEORMS)('on TypeORM $version', ({ orm }) => {
  test('producers of two instances, declared before initialize, reach Kafka from a schema of their own', async () => {
    const Widget = widgetOf(orm)
    const { dataSource, database } = await dataSourceForTest(orm, [Widget], { schema: 'Shop', entityPrefix: 'a_' })
    await database.rows('CREATE SCHEMA "Shop"')
    const topics = [await createTopic(), await createTopic()]
    const [deimos] = topics.map((topic) => {
      const each = deimosForTest({ database: typeorm(dataSource) })
      entityProducer(each, Widget, { topic })
      return each
    })
    await dataSource.initialize()
    await deimos.migrate()
    await dataSource.manager.save(Widget, { name: 'a' })
    await expect(dataSource.manager.clear(Widget)).rejects.toMatchObject({ code: 'WRITE_NOT_PUBLISHABLE' })
    await dataSource.manager.remove(Widget, { id: 1 })
    await deimos.start(['db-producer'])
    await until(async () => (await database.rows('SELECT FROM kafka_messages')).length === 0)
    for (const topic of topics) {
      const messages = (await readTopic(topic)).map(({ key, value }) => `${key} ${value}`)
      expect(messages).toEqual(['1 {"id":1,"name":"a","note":null,"stock":0}', '1 null'])
    }
  })
})
