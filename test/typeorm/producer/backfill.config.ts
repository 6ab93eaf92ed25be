import { Deimos } from 'deimos-ts'
import { entityProducer, typeorm } from 'deimos-ts/typeorm'
import { DataSource, EntitySchema } from 'typeorm'

const Widget = new EntitySchema({ name: 'Widget', columns: { id: { type: 'int', primary: true } } })
const dataSource = new DataSource({ type: 'postgres', url: process.env.TEST_DATABASE, entities: [Widget] })
const deimos = new Deimos({ database: typeorm(dataSource), schemas: { backend: 'json' }, logLevel: 'silent' })
entityProducer(deimos, Widget, { topic: 'widgets' })
export default deimos
