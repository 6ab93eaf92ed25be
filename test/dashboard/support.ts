import { once } from 'node:events'
import { createServer, request } from 'node:http'
import { text } from 'node:stream/consumers'
import { dashboardHandler } from 'deimos-ts'
import { onTestFinished } from 'vitest'
import { internalsOf } from '../../src/internals.js'
import { deimosForTest } from '../support/deimos.js'
import { databaseForTest } from '../support/services.js'
import { until } from '../support/until.js'

export const TOKEN = 'a-token-for-the-tests'

/** Serves a request listener on loopback until the test ends. */
export async function serve(listener) {
  const server = createServer(listener).listen(0, '127.0.0.1')
  await once(server, 'listening')
  const close = () => server.close().closeAllConnections()
  onTestFinished(close)
  return { server, close, ...clientOf(`http://127.0.0.1:${server.address().port}`) }
}

/** Unlike `fetch`, it sends any Host and any path as given. */
export function clientOf(url, always = {}) {
  const send = async (path, { method = 'GET', headers = {}, body = undefined } = {}) => {
    const sent = request(url, { path, method, headers: { ...always, ...headers }, agent: false }).end(body)
    const [response] = await once(sent, 'response')
    const content = await text(response)
    const isJson = response.headers['content-type'] === 'application/json' && content !== ''
    return { status: response.statusCode, headers: response.headers, body: isJson ? JSON.parse(content) : content }
  }
  const act = (body, headers = {}, path = '/api/act') =>
    send(path, {
      method: 'POST',
      body: JSON.stringify(body),
      headers: { 'content-type': 'application/json', ...headers },
    })
  const overview = async () => (await send('/api/overview')).body
  /** Waits until an overview passes the check, and gives it. */
  const seen = (check) =>
    until(async () => {
      const now = await overview()
      return (await check(now)) === false ? false : now
    })
  return { url, send, act, overview, seen }
}

export const dashboardFor = (deimos, options = {}) => serve(dashboardHandler(deimos, { refreshMs: 100, ...options }))

export const idleApp = (config = {}) => deimosForTest({ kafka: { client: 'memory' }, ...config })

/** A migrated database and the in-memory broker. */
export async function appForTest(config = {}) {
  const database = await databaseForTest()
  const deimos = idleApp({ database: database.url, producers: { backend: 'outbox' }, ...config })
  await deimos.migrate()
  const { admin } = internalsOf(deimos).runtime.kafka
  const createTopic = (topic, topicConfig = {}) => admin.createTopic({ topic, partitions: 1, config: topicConfig })
  return { deimos, database, createTopic }
}

export const itemsOf = ({ stuck }, kind) => stuck.find((each) => each.kind === kind)?.items ?? []
export const titlesOf = ({ problems }) => problems.map(({ title }) => title)
