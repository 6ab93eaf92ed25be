import { once } from 'node:events'
import { createServer, type IncomingMessage, type Server } from 'node:http'
import type { AddressInfo } from 'node:net'
import { sleep } from '../async/sleep.js'
import { DeimosError, messageOf } from '../errors.js'
import type { Worker, WorkerContext } from '../executor/worker.js'
import type { Logger } from '../logging/logger.js'
import type { PrometheusMetrics } from '../metrics/prometheus.js'
import type { Health } from './health.js'

interface HealthServerOptions {
  port: number
  host: string
  health(): Health
  prometheus: PrometheusMetrics
  logger: Logger
}

type Reply = [status: number, body: string, headers?: Record<string, string>]

/** Serves probes and scrapes. As a monitor it answers while the other workers start and drain. */
export class HealthServer implements Worker {
  readonly name = 'health'
  readonly role = 'monitor'
  readonly #options: HealthServerOptions

  constructor(options: HealthServerOptions) {
    this.#options = options
  }

  async run({ signal, started }: WorkerContext): Promise<void> {
    const server = createServer(async (request, response) => {
      const [status, body, headers] = await this.#reply(request).catch((err): Reply => {
        this.#options.logger.warn({ err }, 'A health request failed')
        return [500, 'The request failed. See the log.\n']
      })
      const always = { 'cache-control': 'no-store', 'x-content-type-options': 'nosniff' }
      response.writeHead(status, { 'content-type': 'text/plain; charset=utf-8', ...always, ...headers }).end(body)
    })
    await this.#listen(server)
    started()
    await sleep(Number.POSITIVE_INFINITY, signal)
    const closed = once(server.close(), 'close')
    server.closeAllConnections()
    await closed
  }

  async #listen(server: Server): Promise<void> {
    const { port, host, logger } = this.#options
    await once(server.listen(port, host), 'listening').catch((cause) => {
      const fix = 'Choose another with --health-port or --health-host.'
      const message = `Cannot serve health on ${host}:${port} (${messageOf(cause)}). ${fix}`
      throw new DeimosError('CONFIG_INVALID', message, { cause })
    })
    server.on('error', (err) => logger.warn({ err }, 'The health server could not accept a connection'))
    logger.info({ host, port: (server.address() as AddressInfo).port }, 'Serving /livez, /readyz and /metrics')
  }

  async #reply({ method, url = '' }: IncomingMessage): Promise<Reply> {
    const { health, prometheus } = this.#options
    if (method !== 'GET' && method !== 'HEAD') return [405, 'Use GET.\n', { allow: 'GET, HEAD' }]
    const [path] = url.split('?')
    if (path === '/metrics') return [200, await prometheus.text(), { 'content-type': prometheus.contentType }]
    if (path !== '/livez' && path !== '/readyz') return [404, 'Here are /livez, /readyz and /metrics.\n']
    const report = health()
    const passes = path === '/livez' ? report.live : report.ready
    return [passes ? 200 : 503, `${JSON.stringify(report)}\n`, { 'content-type': 'application/json' }]
  }
}
