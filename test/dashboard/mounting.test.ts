import { connect } from 'node:net'
import { Module } from '@nestjs/common'
import { NestFactory } from '@nestjs/core'
import { dashboardHandler } from 'deimos-ts'
import express from 'express'
import { expect, onTestFinished, test } from 'vitest'
import { startWith } from '../support/child.js'
import { clientOf, idleApp, serve, TOKEN } from './support.js'

const replayAll = { kind: 'dead-letter', action: 'retry', ids: 'all' }

async function expectMounted({ send, act }, mount) {
  expect(await send(`${mount}?a=b`)).toMatchObject({ status: 302, headers: { location: './deimos/' } })
  expect((await send(`${mount}/`)).body).toContain('<title>Deimos</title>')
  expect((await send(`${mount}/assets/main.js`)).headers['content-type']).toMatch(/javascript/)
  expect((await send(`${mount}/api/overview`)).body).toMatchObject({ problems: [] })
  expect((await act(replayAll, {}, `${mount}/api/act`)).body).toEqual({ count: 0 })
}

test('on node:http it serves under "path", and leaves other requests to the app', async () => {
  const handler = dashboardHandler(idleApp(), { path: '/ops/deimos/' })
  const app = await serve((request, response) => handler(request, response, () => response.end('the app')))
  await expectMounted(app, '/ops/deimos')
  for (const path of ['/', '/ops/deimos2', '/api/overview']) expect((await app.send(path)).body).toBe('the app')
  expect((await (await serve(handler)).send('/elsewhere')).status).toBe(404)
})

test.each([
  ['no body parser', []],
  ['a JSON parser', [express.json()]],
  ['a raw parser', [express.raw({ type: '*/*' })]],
])('it mounts in a nested Express router behind %s', async (_name, parsers) => {
  const router = express.Router().use('/deimos', dashboardHandler(idleApp()))
  await expectMounted(await serve(express().use('/ops', ...parsers, router)), '/ops/deimos')
})

test('it mounts in NestJS', async () => {
  class AppModule {}
  Module({})(AppModule)
  const app = await NestFactory.create(AppModule, { logger: false })
  onTestFinished(() => app.close())
  app.use('/ops/deimos', dashboardHandler(idleApp()))
  await app.listen(0, '127.0.0.1')
  await expectMounted(clientOf(await app.getUrl()), '/ops/deimos')
})

const config = { kafka: { client: 'memory', clientId: 'shop' } }

test('`deimos dashboard` listens on loopback, takes its flags, and exits 0 on SIGTERM past an unused connection', async () => {
  const patient = { ...config, stopTimeoutMs: 3_600_000 }
  const command = startWith(patient, ['dashboard', '--port', '0', '--read-only', '--token', TOKEN])
  await command.printed(/is at http:\/\/127\.0\.0\.1:\d+\//)
  const [url] = command.output.stdout.match(/http:\S+\d/)
  const unused = connect(new URL(url).port, '127.0.0.1').on('error', () => {})
  onTestFinished(() => unused.destroy())
  expect((await clientOf(url).send('/api/overview')).status).toBe(401)
  const overview = await clientOf(url, { authorization: `Bearer ${TOKEN}` }).overview()
  expect(overview).toMatchObject({ title: 'shop', readOnly: true })
  expect(overview.charts.backlog.length).toBeGreaterThan(0)
  command.child.kill('SIGTERM')
  const { code, stdout, stderr } = await command.exited
  expect([code, (stdout + stderr).includes(TOKEN)]).toEqual([0, false])
})

test('`deimos dashboard` will not listen beyond loopback without a token, and explains a port in use', async () => {
  const { server } = await serve(() => {})
  const [exposed, taken] = await Promise.all([
    startWith(config, ['dashboard', '--host', '0.0.0.0', '--port', '0']).exited,
    startWith(config, ['dashboard', '--port', String(server.address().port)]).exited,
  ])
  expect(exposed).toMatchObject({ code: 1, stderr: expect.stringMatching(/needs a token. Set DEIMOS_DASHBOARD_TOKEN/) })
  expect(taken).toMatchObject({ code: 1, stderr: expect.stringMatching(/EADDRINUSE.*--port/) })
})
