import { SpanKind, SpanStatusCode } from '@opentelemetry/api'
import { expect, test } from 'vitest'
import { outboxForTest } from '../outbox/support.js'
import { startScript } from '../support/child.js'
import { brokers } from '../support/services.js'
import { createTopic } from '../support/topics.js'
import { agentForTest } from '../tracing/agent.js'

/** Runs the web app, the relay and the consumers, each in a process of its own, and gives what they printed. */
async function runShop(app, env = {}) {
  const [{ database, topic }, plainTopic] = await Promise.all([
    outboxForTest({ topic: { partitions: 1 } }),
    createTopic(),
  ])
  let printed = ''
  for (const role of ['web', 'relay', 'consume']) {
    const settings = JSON.stringify({ role, brokers, database: database.url, topic, plainTopic })
    const { code, stdout, stderr } = await startScript(`test/tracing/apps/${app}.ts`, [settings], { env }).exited
    expect(code, stderr).toBe(0)
    printed += stdout
  }
  return { topic, plainTopic, printed }
}

test('dd-trace: one trace from the request to the handler, and nothing doubled by its kafkajs plug-in', async () => {
  const { spans, paths, env } = await agentForTest()
  const { plainTopic } = await runShop('datadog', env)
  const named = (name, resource?) =>
    spans.filter((span) => span.name === name && (!resource || span.resource === resource))
  const linksOf = (span) => JSON.parse(span.meta['_dd.span_links']).map((link) => BigInt(`0x${link.span_id}`))
  const chainOf = (span) => (span ? [...chainOf(spans.find(({ span_id }) => span_id === span.parent_id)), span] : [])
  for (const n of [1, 2]) {
    const chain = chainOf(named(`mail ${n}`)[0])
    expect(chain.map(({ name }) => name)).toEqual([`request ${n}`, 'deimos-producer', 'deimos-consumer', `mail ${n}`])
    expect(new Set(chain.map(({ trace_id }) => trace_id)).size).toBe(1)
  }
  const publishes = named('deimos-producer', 'orders').map(({ span_id }) => span_id)
  expect(publishes).toHaveLength(2)
  expect(named('deimos-db-producer').map(linksOf)).toEqual([publishes])
  expect(named('deimos-consumer', 'indexer').map(linksOf)).toEqual([publishes])
  const errors = named('deimos-consumer', 'mailer').map(({ meta }) => meta['error.message'])
  expect(errors).toEqual([undefined, 'first attempt', undefined])

  const ofPlugin = spans.filter(({ meta }) => meta.component === 'kafkajs')
  expect(ofPlugin.map(({ resource }) => resource)).toEqual([plainTopic, plainTopic, plainTopic])
  expect([...paths].filter((path) => path !== '/info')).toEqual(['/v0.4/traces'])
})

test('OpenTelemetry: one trace from the request to the handler, by the messaging conventions', async () => {
  const began = Date.now()
  const { topic, printed } = await runShop('opentelemetry')
  const spans = printed
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line))
  const named = (name) => spans.filter((span) => span.name === name)
  const chainOf = (span) => (span ? [...chainOf(spans.find(({ spanId }) => spanId === span.parentId)), span] : [])
  for (const n of [1, 2]) {
    const chain = chainOf(named(`mail ${n}`)[0])
    expect(chain.map(({ name }) => name)).toEqual([`request ${n}`, `create ${topic}`, `process ${topic}`, `mail ${n}`])
    expect(chain.slice(1, 3).map(({ kind }) => kind)).toEqual([SpanKind.PRODUCER, SpanKind.CONSUMER])
    expect(chain[2].links).toEqual([chain[1].spanId])
    expect(new Set(chain.map(({ traceId }) => traceId)).size).toBe(1)
  }
  const links = named(`create ${topic}`).map(({ spanId }) => spanId)
  const attributes = {
    'messaging.system': 'kafka',
    'messaging.destination.name': topic,
    'messaging.batch.message_count': 2,
  }
  expect(named(`send ${topic}`)).toMatchObject([{ kind: SpanKind.CLIENT, links, attributes }])
  expect(spans.filter((span) => span.attributes['deimos.resource'] === 'indexer')).toMatchObject([
    { links, attributes },
  ])
  expect(spans.filter(({ status }) => status.code === SpanStatusCode.ERROR)).toMatchObject([
    { status: { message: 'first attempt' }, attributes: { 'error.type': 'Error', 'messaging.kafka.offset': 1 } },
  ])
  for (const { startedAt } of spans) expect(startedAt).toSatisfy((at) => at > began - 1000 && at <= Date.now())
})
