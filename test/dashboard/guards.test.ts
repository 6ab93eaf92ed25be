import { dashboardHandler } from 'deimos-ts'
import { expect, test } from 'vitest'
import { dashboardFor, idleApp, serve, TOKEN } from './support.js'

const bearer = { authorization: `Bearer ${TOKEN}` }
const replayAll = { kind: 'dead-letter', action: 'retry', ids: 'all' }
const statusOf = async ({ send }, headers, path = '/api/overview') => (await send(path, { headers })).status

test('with a token, data and actions need it, and the page that asks for it does not', async () => {
  const dashboard = await dashboardFor(idleApp(), { token: TOKEN })
  for (const route of ['overview', 'contents?kind=outbox&id=1', 'messages?topic=a', `overview?token=${TOKEN}`]) {
    expect(await statusOf(dashboard, {}, `/api/${route}`)).toBe(401)
  }
  for (const authorization of ['Bearer ', `Bearer ${TOKEN}x`, `Bearer ${TOKEN.slice(1)}`, `Basic ${TOKEN}`, TOKEN]) {
    expect(await statusOf(dashboard, { authorization })).toBe(401)
  }
  expect((await dashboard.act(replayAll)).status).toBe(401)
  expect((await dashboard.act(replayAll, bearer)).body).toEqual({ count: 0 })
  expect(await statusOf(dashboard, {}, '/')).toBe(200)
  expect(JSON.stringify(await dashboard.send('/api/overview', { headers: bearer }))).not.toContain(TOKEN)
})

test('without a token, it answers neither another machine nor a proxy', async () => {
  const handler = dashboardHandler(idleApp())
  const local = await serve(handler)
  const remote = await serve((request, response) => {
    Object.defineProperty(request.socket, 'remoteAddress', { value: '192.0.2.7' })
    handler(request, response)
  })
  expect(await statusOf(local, {})).toBe(200)
  expect([await statusOf(remote, {}), await statusOf(remote, {}, '/')]).toEqual([403, 403])
  for (const name of ['x-forwarded-for', 'forwarded']) expect(await statusOf(local, { [name]: '192.0.2.7' })).toBe(403)
})

test('a Host that is not loopback, an address under a token, or listed is refused', async () => {
  const open = await dashboardFor(idleApp())
  const guarded = await dashboardFor(idleApp(), { token: TOKEN, hosts: ['Ops.example.com'] })
  const expected = {
    'localhost:9': [200, 200],
    '[::1]:9': [200, 200],
    '192.0.2.7:9': [403, 200],
    'ops.example.com': [403, 200],
    'OPS.example.com:8443': [403, 200],
    'other.example.com': [403, 403],
    '127.0.0.1.example.com': [403, 403],
    'localhost.example.com': [403, 403],
    'example.com@localhost': [403, 403],
  }
  for (const [host, statuses] of Object.entries(expected)) {
    expect([host, await statusOf(open, { host }), await statusOf(guarded, { host, ...bearer })]).toEqual([
      host,
      ...statuses,
    ])
  }
})

test('a request from the page of another origin is refused, even with the token', async () => {
  const dashboard = await dashboardFor(idleApp(), { token: TOKEN, hosts: ['ops.example.com'] })
  const statuses = async (headers) => [
    await statusOf(dashboard, { ...bearer, ...headers }),
    (await dashboard.act(replayAll, { ...bearer, ...headers })).status,
  ]
  for (const origin of [dashboard.url, 'https://ops.example.com'])
    expect(await statuses({ origin })).toEqual([200, 200])
  for (const origin of ['https://example.com', 'null', '', 'http://127.0.0.1:1', 'https://ops.example.com:8443']) {
    expect([origin, ...(await statuses({ origin }))]).toEqual([origin, 403, 403])
  }
  for (const site of ['cross-site', 'same-site']) expect(await statuses({ 'sec-fetch-site': site })).toEqual([403, 403])
})

test('"authorize" lets in only on true, and its own error stays out of the reply', async () => {
  const answers = {
    yes: async () => true,
    no: () => false,
    vague: () => 'yes',
    broken: () => Promise.reject(new Error('secret')),
  }
  const dashboard = await dashboardFor(idleApp(), { authorize: ({ headers }) => answers[headers.user]() })
  const replies = await Promise.all(Object.keys(answers).map((user) => dashboard.send('/', { headers: { user } })))
  expect(replies.map(({ status }) => status)).toEqual([200, 403, 403, 500])
  expect(replies[3].body).not.toContain('secret')
})

test('a read-only dashboard reads, and refuses every action', async () => {
  const { act, overview } = await dashboardFor(idleApp(), { readOnly: true })
  expect(await overview()).toMatchObject({ readOnly: true })
  for (const body of [replayAll, { kind: 'outbox', action: 'discard', ids: ['1'] }]) {
    expect(await act(body)).toMatchObject({ status: 403, body: { error: 'This dashboard is read-only.' } })
  }
})

test('an action must be a small JSON POST that names what it discards', async () => {
  const { send, act } = await dashboardFor(idleApp())
  const post = async (body, headers) =>
    (await send('/api/act', { method: 'POST', body, headers: { 'content-type': 'application/json', ...headers } }))
      .status
  const padded = (bytes) => JSON.stringify(replayAll).padEnd(bytes)
  expect([await post(padded(65_536)), await post(padded(65_537))]).toEqual([200, 413])
  expect(await post(padded(65_537), { 'transfer-encoding': 'chunked' })).toBe(413)
  expect(await post(padded(0), { 'content-type': 'text/plain' })).toBe(415)
  for (const body of ['', '{', 'null', '[]']) expect(await post(body)).toBe(400)
  expect(await send('/api/act')).toMatchObject({ status: 405, headers: { allow: 'POST' } })
  expect((await act({ ...replayAll, action: 'discard' })).body.error).toMatch(/must name its ids/)
  expect((await act({ ...replayAll, kind: 'outbx' })).body.error).toMatch(/did you mean "outbox"/)
  expect((await act({ kind: 'outbox', action: 'retry', ids: ["1'; --"] })).status).toBe(400)
})

test('it serves its own files under a strict policy, and no other file', async () => {
  const { send } = await dashboardFor(idleApp())
  const page = await send('/')
  expect(page.headers['content-security-policy']).toMatch(
    /^default-src 'none'; script-src 'self';.*frame-ancestors 'none'/,
  )
  const links = [...page.body.matchAll(/(?:src|href)="([^"#]+)"/g)].map(([, link]) => link)
  expect(links).toContain('assets/main.js')
  for (const link of [...links, 'assets/uplot.js']) expect((await send(`/${link}`)).status).toBe(200)
  for (const path of ['/assets/../api.ts', '/assets/%2e%2e/api.ts', '/assets/', '/assets/%', '/__proto__', '/api/x']) {
    expect((await send(path)).status).toBe(404)
  }
})

test('bad options name the fix, and never repeat the token', () => {
  const create = (options) => () => dashboardHandler(idleApp(), options)
  expect(create({ readonly: true })).toThrow(/did you mean "readOnly"/)
  expect(create({ token: 'hunter2' })).toThrow(/^(?!.*hunter2).*16 to 512/)
  expect(create({ token: '' })).toThrow(/16 to 512/)
  expect(create({ hosts: ['ops.example.com'] })).toThrow(/give "token" or "authorize"/)
  expect(create({ token: TOKEN, hosts: ['https://ops.example.com'] })).toThrow(/no scheme or path/)
})
