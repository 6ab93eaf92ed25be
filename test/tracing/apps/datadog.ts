import { createRequire } from 'node:module'

if (!process.env.DD_TRACE_AGENT_URL?.startsWith('http://127.0.0.1:')) throw new Error('Run it with a stand-in agent')
const require = createRequire(import.meta.url)
const tracer = require('dd-trace').init({ flushInterval: 3_600_000 })
const kafkajs = require('kafkajs')
const { datadogTracer } = await import('deimos-ts/datadog')
const { runShop } = await import('./shop.js')

// A send of the app's own shows that the plug-in is on.
const { brokers, plainTopic } = JSON.parse(process.argv[2])
const plain = new kafkajs.Kafka({ brokers, logLevel: kafkajs.logLevel.NOTHING }).producer()
await plain.connect()
await plain.send({ topic: plainTopic, messages: [{ value: 'plain' }] })
await plain.disconnect()

await runShop(datadogTracer(tracer), (name, work) => tracer.trace(name, () => work()))
