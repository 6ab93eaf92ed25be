import type { IncomingMessage, ServerResponse } from 'node:http'
import { parseOptions } from '../config/parse-options.js'
import type { Features } from '../features.js'
import type { Runtime } from '../runtime.js'
import { Api } from './api.js'
import { type DashboardOptions, type DashboardSettings, dashboardOptions } from './dashboard-options.js'
import { checkCaller, checkOrigin, checkToken } from './http/guards.js'
import { type Place, placeOf } from './http/place.js'
import { readJson } from './http/read-json.js'
import { Refusal, refusalOf } from './http/refusal.js'
import { json, type Reply, send } from './http/reply.js'
import { StaticFiles } from './http/static-files.js'

/** Guards and routes the requests of one dashboard. */
export class Dashboard {
  readonly api: Api
  readonly #runtime: Runtime
  readonly #settings: DashboardSettings
  readonly #files = new StaticFiles()

  constructor(features: Features, options: DashboardOptions) {
    this.#runtime = features.runtime
    this.#settings = parseOptions(dashboardOptions, options, 'options of the dashboard')
    this.api = new Api(features, this.#settings)
  }

  async handle(request: IncomingMessage, response: ServerResponse, next?: () => void): Promise<void> {
    const place = placeOf(request, this.#settings.path)
    if (!place && next) return next()
    // An app may run each request in a transaction, which reads that other pages share must not join.
    const replying = this.#runtime.transactions.outside(() => this.#reply(request, place))
    send(response, await replying.catch((error) => this.#failure(error, place)))
  }

  async #reply(request: IncomingMessage, place: Place | undefined): Promise<Reply> {
    await checkCaller(request, this.#settings)
    if (!place) throw new Refusal(404, 'There is no such page.')
    const { route, query, redirect } = place
    const methods = route === '/api/act' ? ['POST'] : ['GET', 'HEAD']
    if (!methods.includes(request.method ?? '')) {
      throw new Refusal(405, `Use ${methods[0]}.`, { allow: methods.join(', ') })
    }
    if (redirect) return { status: 302, body: '', headers: { location: redirect } }
    // The files hold no data, and are what asks for the token.
    if (!route.startsWith('/api/')) return this.#files.reply(route)
    checkOrigin(request, this.#settings)
    checkToken(request, this.#settings)
    return json(await this.#answer(request, route, query))
  }

  async #answer(request: IncomingMessage, route: string, query: URLSearchParams): Promise<unknown> {
    if (route === '/api/overview') return this.api.overview()
    if (route === '/api/contents') return this.api.contents(query.get('kind'), query.get('id'))
    if (route === '/api/messages') return this.api.messages(query.get('topic'))
    if (route !== '/api/act') throw new Refusal(404, 'There is no such page.')
    if (this.#settings.readOnly) throw new Refusal(403, 'This dashboard is read-only.')
    return this.api.act(await readJson(request))
  }

  #failure(error: unknown, place: Place | undefined): Reply {
    const { status, message, headers } = refusalOf(error)
    if (status === 500) this.#runtime.logger.error({ err: error }, 'A dashboard request failed')
    if (place?.route.startsWith('/api/')) return json({ error: message }, status, headers)
    return { status, body: `${message}\n`, headers }
  }
}
