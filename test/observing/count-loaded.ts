import { createRequire } from 'node:module'
import { Deimos } from 'deimos-ts'
import 'deimos-ts/datadog'

const optional = () =>
  Object.keys(createRequire(import.meta.url).cache).filter((file) =>
    /node_modules.(dd-trace|hot-shots|@opentelemetry|prom-client)/.test(file),
  ).length

const deimos = new Deimos({ kafka: { client: 'memory' }, schemas: { backend: 'json' }, logLevel: 'silent' })
await deimos.producer({ topic: 'orders' }).publish(1)
await deimos.start()
await deimos.stop()
const before = optional()
await import('deimos-ts/opentelemetry')
console.log(JSON.stringify({ before, after: optional() }))
