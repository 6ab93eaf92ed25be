import { createHash, timingSafeEqual } from 'node:crypto'
import type { IncomingMessage } from 'node:http'
import { isIP, isIPv4 } from 'node:net'
import type { DashboardSettings } from '../dashboard-options.js'
import { Refusal } from './refusal.js'

const PROXY_HEADERS = ['forwarded', 'x-forwarded-for', 'x-forwarded-host', 'x-real-ip']

export function isLoopback(host: string): boolean {
  const name = host.toLowerCase().replace(/^::ffff:/, '')
  return name === 'localhost' || name === '::1' || (isIPv4(name) && name.startsWith('127.'))
}

/** For every request. The Host check stops a site whose name was pointed at this address (DNS rebinding). */
export async function checkCaller(request: IncomingMessage, settings: DashboardSettings): Promise<void> {
  const { token, authorize, hosts } = settings
  const { headers, socket } = request
  const isGuarded = token !== undefined || authorize !== undefined
  const isLocal = isLoopback(socket.remoteAddress ?? '') && !PROXY_HEADERS.some((name) => name in headers)
  if (!isGuarded && !isLocal) {
    throw new Refusal(403, 'Without a token, the dashboard answers only its own machine, and no proxy. Give it one.')
  }
  const name = nameOf(hostOf(request))
  // An address, unlike a name, cannot be pointed elsewhere.
  const isKnown = isLoopback(name) || (isGuarded && isIP(name) !== 0) || hosts.some((host) => nameOf(host) === name)
  if (!isKnown) throw new Refusal(403, 'The dashboard does not know this host name. Add it to "hosts" (--allow-host).')
  if (authorize && (await authorize(request)) !== true) throw new Refusal(403, 'You may not see this dashboard.')
}

/** Stops the pages of other sites. A proxy may have rewritten Host, so `hosts` counts too. */
export function checkOrigin(request: IncomingMessage, { hosts }: DashboardSettings): void {
  const { origin, 'sec-fetch-site': site = 'none' } = request.headers
  const from = /^https?:\/\/(.+)$/.exec(origin?.toLowerCase() ?? '')?.[1]
  const isOwn = origin === undefined || (from !== undefined && [hostOf(request), ...hosts].includes(from))
  if (isOwn && (site === 'none' || site === 'same-origin')) return
  throw new Refusal(403, 'The request came from another site. If that is your proxy, add it to "hosts" (--allow-host).')
}

export function checkToken({ headers }: IncomingMessage, { token }: DashboardSettings): void {
  if (token === undefined) return
  const given = /^Bearer (.*)$/i.exec(headers.authorization ?? '')?.[1] ?? ''
  if (timingSafeEqual(digest(given), digest(token))) return
  throw new Refusal(401, 'The token is missing or wrong.', { 'www-authenticate': 'Bearer' })
}

/** HTTP/2 calls it `:authority`. */
function hostOf({ headers }: IncomingMessage): string {
  return String(headers.host ?? headers[':authority'] ?? '').toLowerCase()
}

function nameOf(host: string): string {
  return host.replace(/:\d+$/, '').replace(/^\[(.*)\]$/, '$1')
}

function digest(text: string): Buffer {
  return createHash('sha256').update(text).digest()
}
