import { once } from 'node:events'
import { createServer, type IncomingMessage, type ServerResponse } from 'node:http'
import { createServer as createTlsServer } from 'node:https'
import type { AddressInfo } from 'node:net'
import { text as readText } from 'node:stream/consumers'
import type { TlsOptions } from 'node:tls'
import { z } from 'zod'
import { text } from '../config/option-types.js'
import { options, parseOptions } from '../config/parse-options.js'
import { messageOf } from '../errors.js'
import { answer } from './fake-registry-api.js'
import { COMPATIBILITY_LEVELS, type CompatibilityLevel } from './fake-registry-compatibility.js'
import { FakeRegistryStore, Refusal } from './fake-registry-store.js'

export interface FakeRegistryOptions {
  /** On 127.0.0.1. Default: a free one. */
  port?: number
  /** The credentials that every request must carry. */
  auth?: { username: string; password: string } | { token: string }
  /** The options of `https.createServer`. */
  ssl?: TlsOptions
  /** Default: `BACKWARD`, as in Confluent's registry. */
  compatibility?: CompatibilityLevel
}

export interface FakeRegistry {
  readonly url: string
  /** The first 10,000 requests, each such as `GET /schemas/ids/1`. */
  readonly requests: readonly string[]
  /** While it is not available, it answers every request with a 500. */
  setAvailable(isAvailable: boolean): void
  close(): Promise<void>
}

const MAX_LOGGED_REQUESTS = 10_000

const fakeRegistryOptions = options({
  port: z.number().int().min(0).max(65_535).default(0),
  auth: z.union([options({ username: text, password: text }), options({ token: text })]).optional(),
  ssl: z.custom<TlsOptions>((value) => typeof value === 'object' && value !== null, 'expected TLS options').optional(),
  compatibility: z.enum(COMPATIBILITY_LEVELS).default('BACKWARD'),
})

/** Serves Confluent's REST API for Avro schemas over real HTTP, from memory. */
export async function startFakeRegistry(given: FakeRegistryOptions = {}): Promise<FakeRegistry> {
  const { port, auth, ssl, compatibility } = parseOptions(fakeRegistryOptions, given, 'fake registry')
  const store = new FakeRegistryStore(compatibility)
  const requests: string[] = []
  let isUp = true

  const serve = async (request: IncomingMessage): Promise<unknown> => {
    const { method = 'GET', url = '/', headers } = request
    if (requests.length < MAX_LOGGED_REQUESTS) requests.push(`${method} ${url}`)
    const body = await readText(request)
    if (!isUp) throw new Refusal(50001, 'The store is not available')
    if (auth && headers.authorization !== authorizationOf(auth)) throw new Refusal(401, 'Unauthorized')
    return answer(store, method, url, body)
  }
  const listener = (request: IncomingMessage, response: ServerResponse): void => {
    serve(request).then(
      (body) => send(response, 200, body),
      (thrown: unknown) => {
        const { status, errorCode, message } = thrown instanceof Refusal ? thrown : new Refusal(500, messageOf(thrown))
        send(response, status, { error_code: errorCode, message })
      },
    )
  }

  const server = ssl ? createTlsServer(ssl, listener) : createServer(listener)
  await once(server.listen(port, '127.0.0.1'), 'listening')
  return {
    url: `${ssl ? 'https' : 'http'}://127.0.0.1:${(server.address() as AddressInfo).port}`,
    requests,
    setAvailable(isAvailable) {
      isUp = isAvailable
    },
    close: () =>
      new Promise((resolve) => {
        server.close(() => resolve())
        server.closeAllConnections()
      }),
  }
}

function authorizationOf(auth: NonNullable<FakeRegistryOptions['auth']>): string {
  if ('token' in auth) return `Bearer ${auth.token}`
  return `Basic ${Buffer.from(`${auth.username}:${auth.password}`).toString('base64')}`
}

function send(response: ServerResponse, status: number, body: unknown): void {
  response.writeHead(status, { 'content-type': 'application/vnd.schemaregistry.v1+json' }).end(JSON.stringify(body))
}
