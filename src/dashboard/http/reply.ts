import type { ServerResponse } from 'node:http'

export interface Reply {
  status: number
  body: string | Buffer
  headers: Record<string, string>
}

/** With Trusted Types and no policy, the browser refuses to make markup of any text. */
const POLICY = [
  "default-src 'none'",
  "script-src 'self'",
  "style-src 'self'",
  "img-src 'self'",
  "connect-src 'self'",
  "base-uri 'none'",
  "form-action 'none'",
  "frame-ancestors 'none'",
  "require-trusted-types-for 'script'",
  "trusted-types 'none'",
]

const ALWAYS = {
  'content-type': 'text/plain; charset=utf-8',
  'cache-control': 'no-store',
  'content-security-policy': POLICY.join('; '),
  'cross-origin-resource-policy': 'same-origin',
  'referrer-policy': 'same-origin',
  'x-content-type-options': 'nosniff',
}

export function json(value: unknown, status = 200, headers: Record<string, string> = {}): Reply {
  return { status, body: JSON.stringify(value), headers: { 'content-type': 'application/json', ...headers } }
}

export function send(response: ServerResponse, { status, body, headers }: Reply): void {
  // The app's own timeout may have answered meanwhile.
  if (response.headersSent) return
  response.writeHead(status, { ...ALWAYS, 'content-length': Buffer.byteLength(body), ...headers }).end(body)
}
