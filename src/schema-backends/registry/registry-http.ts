import { unescape as percentDecode } from 'node:querystring'
import type { Agent } from 'undici'
import { backoffMs } from '../../async/backoff.js'
import { sleep } from '../../async/sleep.js'
import { resolveLazy, text } from '../../config/option-types.js'
import { headerValue, registrySsl, registryUrl, type SchemasSettings } from '../../config/schemas-config.js'
import { DeimosError, isDeimosError, messageOf } from '../../errors.js'
import { isRecord, shorten } from '../mismatch.js'

/** A success, or a refusal in the registry's own words. */
export type Answer = { ok: true; body: unknown } | { ok: false; status: number; errorCode: number; message: string }

interface Connection {
  url: URL
  agent: Agent
}

const CONTENT_TYPE = 'application/vnd.schemaregistry.v1+json'
const MAX_RESPONSE_BYTES = 20_000_000
const RETRY_RANGE = { minMs: 100, maxMs: 2000 }

/** The registry's HTTP: address, credentials, TLS, timeouts and retries. It connects when first used. */
export class RegistryHttp {
  #connection: Promise<Connection> | undefined
  #closing = new AbortController()
  readonly #settings: Pick<SchemasSettings, 'registryUrl' | 'registry'>

  constructor(settings: Pick<SchemasSettings, 'registryUrl' | 'registry'>) {
    this.#settings = settings
  }

  /** Every call of the API that we make can safely be made twice. */
  async request(method: 'GET' | 'POST', path: string, body?: unknown): Promise<Answer> {
    const { signal } = this.#closing
    for (let retries = 0; ; retries++) {
      try {
        return await this.#attempt(method, path, body, signal)
      } catch (error) {
        if (!isDeimosError(error, 'REGISTRY_UNAVAILABLE') || retries >= this.#settings.registry.retries) throw error
        await sleep(backoffMs(retries, RETRY_RANGE), signal)
        if (signal.aborted) throw error
      }
    }
  }

  /** Ends the requests under way. A later one connects again. */
  async close(): Promise<void> {
    const connection = this.#connection
    this.#connection = undefined
    this.#closing.abort()
    this.#closing = new AbortController()
    await connection?.then(
      ({ agent }) => agent.destroy(),
      () => undefined,
    )
  }

  async #attempt(method: 'GET' | 'POST', path: string, body: unknown, closing: AbortSignal): Promise<Answer> {
    this.#connection ??= this.#connect()
    const { url, agent } = await this.#connection.catch((error: unknown) => {
      this.#connection = undefined
      throw error
    })
    const { timeoutMs, headers } = this.#settings.registry
    const authorization = await this.#authorization(url)
    const where = `The schema registry at ${url.origin}`
    const timeout = AbortSignal.timeout(timeoutMs)
    let status: number
    let json: unknown
    try {
      const response = await agent.request({
        origin: url.origin,
        path: url.pathname.replace(/\/+$/, '') + path,
        method,
        headers: {
          accept: `${CONTENT_TYPE}, application/json`,
          'content-type': CONTENT_TYPE,
          ...headers,
          ...authorization,
        },
        body: body === undefined ? undefined : JSON.stringify(body),
        signal: timeout,
      })
      status = response.statusCode
      json = parseJson(await response.body.text())
    } catch (cause) {
      const reason = closing.aborted
        ? 'Deimos is stopping'
        : timeout.aborted
          ? `no answer in ${timeoutMs} ms`
          : messageOf(cause)
      const fix = /certificate/i.test(reason) ? 'check schemas.registry.ssl' : 'check it, and schemas.registryUrl'
      throw new DeimosError('REGISTRY_UNAVAILABLE', `${where} cannot be reached (${reason}): ${fix}`, { cause })
    }
    return toAnswer(status, json, where, `${method} ${path}`)
  }

  async #connect(): Promise<Connection> {
    const { registryUrl: given, registry } = this.#settings
    if (given === undefined) {
      throw new DeimosError('CONFIG_INVALID', 'The schema registry has no address: set schemas.registryUrl')
    }
    const url = new URL(await resolveLazy(given, registryUrl, 'schemas.registryUrl'))
    const ssl = registry.ssl && (await resolveLazy(registry.ssl, registrySsl, 'schemas.registry.ssl'))
    // Loaded here, so that an app with no registry does not pay for it at start.
    const { Agent } = await import('undici')
    const connect = { ...ssl, timeout: registry.timeoutMs }
    return { url, agent: new Agent({ connect, connections: 8, maxResponseSize: MAX_RESPONSE_BYTES }) }
  }

  /** Asked for at each request, so that a token can be renewed. */
  async #authorization(url: URL): Promise<{ authorization?: string }> {
    const { auth } = this.#settings.registry
    const path = 'schemas.registry.auth'
    if (auth && 'token' in auth)
      return { authorization: `Bearer ${await resolveLazy(auth.token, headerValue, `${path}.token`)}` }
    if (!auth && !url.username) return {}
    const username = auth ? await resolveLazy(auth.username, text, `${path}.username`) : percentDecode(url.username)
    const password = auth ? await resolveLazy(auth.password, text, `${path}.password`) : percentDecode(url.password)
    return { authorization: `Basic ${Buffer.from(`${username}:${password}`).toString('base64')}` }
  }
}

function toAnswer(status: number, json: unknown, where: string, request: string): Answer {
  if (status >= 200 && status < 300 && json !== undefined) return { ok: true, body: json }
  const { error_code: errorCode, message: said } = isRecord(json) ? json : ({} as Record<string, unknown>)
  const message = typeof said === 'string' ? shorten(said, 2000) : ''
  const answered = `${where} answered ${request} with ${status}${message && ` (${message})`}`
  if (status === 401 || status === 403)
    throw new DeimosError('REGISTRY_DENIED', `${answered}: check schemas.registry.auth`)
  if (status >= 500 || status === 408 || status === 429) throw new DeimosError('REGISTRY_UNAVAILABLE', answered)
  if (typeof errorCode === 'number' && errorCode !== 404) return { ok: false, status, errorCode, message }
  // A proxy's page, or a path that the API does not have, says nothing about a schema or a message.
  throw new DeimosError('REGISTRY_UNAVAILABLE', `${answered}, and not as a registry would: check schemas.registryUrl`)
}

function parseJson(body: string): unknown {
  try {
    return JSON.parse(body)
  } catch {
    return undefined
  }
}
