import { once } from 'node:events'
import { createServer } from 'node:http'
import { inspect } from 'node:util'
import { expect, onTestFinished, test } from 'vitest'
import { backendsOf, failure, registryFor } from './support.js'

const appOf = (registryUrl, registry = {}) =>
  backendsOf({}, { backend: 'avro-registry', registryUrl, registry: { retries: 0, ...registry } })
const decodeAt = (url, registry = {}) =>
  appOf(url, registry)
    .get()
    .codec({ topic: 'orders', schema: undefined, key: 'none' })
    .decode(Buffer.from([0, 0, 0, 0, 1, 2]))

/** Gives each answer in turn, and then the last one for ever. With none, it never answers. */
async function serverOf(...answers) {
  const requests = []
  const server = createServer((request, response) => {
    const [status, body] = answers[Math.min(requests.push(request), answers.length) - 1] ?? []
    if (status) response.writeHead(status).end(typeof body === 'string' ? body : JSON.stringify(body))
  })
  await once(server.listen(0, '127.0.0.1'), 'listening')
  onTestFinished(() => void server.close().closeAllConnections())
  return { url: `http://127.0.0.1:${server.address().port}`, requests, server }
}

test('sends basic credentials from the config, a function or the URL', async () => {
  const auth = { username: 'shop', password: 'p@ss:wörd' }
  const { url } = await registryFor({ auth })
  await expect(appOf(url, { auth }).registry.ping()).resolves.toBeUndefined()
  await appOf(async () => url, { auth: { ...auth, password: async () => auth.password } }).registry.ping()
  await appOf(url.replace('//', `//shop:${encodeURIComponent(auth.password)}@`)).registry.ping()
})

test('asks for a bearer token at each request, so that it can be renewed', async () => {
  const { url } = await registryFor({ auth: { token: 'fresh' } })
  const tokens = ['stale', 'fresh']
  const { registry } = appOf(url, { auth: { token: () => tokens.shift() } })
  expect(await failure(() => registry.ping())).toMatchObject({ code: 'REGISTRY_DENIED' })
  await registry.ping()
})

test('wrong credentials are not retried, not blamed on the message and not shown', async () => {
  const { url, requests } = await registryFor({ auth: { username: 'shop', password: 'right' } })
  const error = await failure(() => decodeAt(url.replace('//', '//shop:hunter2@'), { retries: 3 }))
  expect(error).toMatchObject({ code: 'REGISTRY_DENIED', message: expect.stringContaining('schemas.registry.auth') })
  expect(inspect(error)).not.toContain('hunter2')
  expect(requests).toHaveLength(1)
})

test("keeps the URL's path, and sends extra headers", async () => {
  const { url, requests } = await serverOf([200, { schema: '"int"' }])
  expect(await decodeAt(`${url}/registry/`, { headers: { 'target-sr-cluster': 'one' } })).toBe(1)
  expect(requests).toMatchObject([{ url: '/registry/schemas/ids/1', headers: { 'target-sr-cluster': 'one' } }])
})

test('retries a busy registry, up to the limit', async () => {
  const answers = [
    [429, ''],
    [500, { error_code: 50003, message: 'No leader' }],
    [200, { schema: '"int"' }],
  ]
  expect(await decodeAt((await serverOf(...answers)).url, { retries: 2 })).toBe(1)
  const { url, requests } = await serverOf(...answers)
  await expect(decodeAt(url, { retries: 1 })).rejects.toThrow('500 (No leader)')
  expect(requests).toHaveLength(2)
})

test.each([
  [404, '<html>Not Found</html>'],
  [404, { error_code: 404, message: 'HTTP 404 Not Found' }],
  [200, '<html>Sign in</html>'],
  [200, { status: 'ok' }],
  [302, ''],
  [502, 'Bad Gateway'],
])("does not blame the message for a proxy's answer: %i %j", async (status, body) => {
  const { url } = await serverOf([status, body])
  expect(await failure(() => decodeAt(url))).toMatchObject({ code: 'REGISTRY_UNAVAILABLE' })
})

test.each([
  [{ schema: 'syntax = "proto3";', schemaType: 'PROTOBUF' }, 'is PROTOBUF, not Avro'],
  [{ schema: '"Unknown"' }, 'is not valid Avro'],
])('blames the message when its schema is %j', async (body, problem) => {
  const { url } = await serverOf([200, body])
  expect(await failure(() => decodeAt(url))).toMatchObject({
    code: 'DECODE_FAILED',
    message: expect.stringContaining(problem),
  })
})

test.each([
  [409, 409, 'SCHEMA_INCOMPATIBLE'],
  [409, 40901, 'SCHEMA_INCOMPATIBLE'],
  [422, 42201, 'SCHEMA_INVALID'],
  [422, 42205, 'REGISTRY_DENIED'],
  [403, 40301, 'REGISTRY_DENIED'],
])('a registration refused with %i and code %i gives %s, with the reason', async (status, errorCode, code) => {
  const app = appOf((await serverOf([status, { error_code: errorCode, message: 'the reason' }])).url)
  const error = await failure(() => app.registry.register('a', app.store.get('int')))
  expect(error).toMatchObject({ code, message: expect.stringContaining('the reason') })
})

test('gives up on a registry that does not answer', async () => {
  const error = await failure(async () => decodeAt((await serverOf()).url, { timeoutMs: 50 }))
  expect(error).toMatchObject({ code: 'REGISTRY_UNAVAILABLE', message: expect.stringContaining('no answer in 50 ms') })
})

test('close ends a request under way, and its retries', async () => {
  const { url, server, requests } = await serverOf()
  const app = appOf(url, { timeoutMs: 600_000, retries: 20 })
  const failed = failure(() => app.registry.ping())
  await once(server, 'request')
  await app.close()
  expect((await failed).message).toContain('stopping')
  expect(requests).toHaveLength(1)
})

test('says to set the URL when there is none', async () => {
  expect(await failure(() => decodeAt(undefined))).toMatchObject({
    code: 'CONFIG_INVALID',
    message: expect.stringContaining('schemas.registryUrl'),
  })
})
