import { Deimos } from 'deimos-ts'
import { entityConsumer, entityProducer, typeorm } from 'deimos-ts/typeorm'

// One end of a trip, in a process with its own time zone: `produce` publishes the table, `consume` fills the copies.
const { role, url, brokers, topic, version, columns, path } = JSON.parse(process.argv[2])
const orm = await import(version === '1' ? 'typeorm' : 'typeorm-0.3')
const copies = ['json', 'avro-local'].flatMap((backend) => ['batch', 'save'].map((mode) => ({ backend, mode })))
const names = ['source', ...copies.map(({ backend, mode }) => `${backend} ${mode}`)]
const entities = names.map((name) => new orm.EntitySchema({ name, tableName: name.replace(' ', '_'), columns }))
const extra = { options: `-c timezone=${process.env.TZ}` }
const dataSource = new orm.DataSource({ type: 'postgres', url, entities, installExtensions: false, extra })
const deimos = new Deimos({
  kafka: { brokers },
  database: typeorm(dataSource),
  schemas: { path },
  logLevel: 'error',
})
const encoding = (backend) => ({
  topic: `${topic}.${backend}`,
  key: { field: 'id' },
  schemaBackend: backend,
  // The sessions of the two ends are in different zones.
  timeZone: 'UTC',
  ...(backend === 'json' ? {} : { schema: 'Everything' }),
})

if (role === 'produce') {
  for (const backend of ['json', 'avro-local']) entityProducer(deimos, 'source', encoding(backend))
  await deimos.start(['db-producer'])
  await deimos.transaction((tx) =>
    tx.save(
      'source',
      [1, 2, 3].map((id) => ({ id, note: 'first' })),
    ),
  )
  await deimos.transaction((tx) => tx.save('source', { id: 1, note: 'second' }))
} else {
  for (const { backend, mode } of copies) {
    entityConsumer(deimos, `${backend} ${mode}`, { ...encoding(backend), groupId: `${topic}.${backend}.${mode}`, mode })
  }
  await deimos.start(['consumers'])
}
